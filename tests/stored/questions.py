"""A small file and flags for each kind of question. `json-keys-*.json` have the keys that each release added."""

HOURS = [12, 30, 41, 60, 35, 80, 115, 170, 8, 22, 51, 95, 140, 200, 200, 200]
LIVES = "serial,hours,status,mode,lot,celsius,volts\n" + "".join(
    f"U{n},{hours},{'S,' if hours == 200 else 'F,' + 'ab'[n % 2]},{'AB'[n // 4 % 2]},"
    f"{125 if hours < 55 or n == 5 else 85},{10 + 5 * (n % 3)}\n"
    for n, hours in enumerate(HOURS)
)
NO_FAILURE = "hours,status\n400,S\n500,S\n650,S\n"
CHART = (
    "Month,Shipped,Jan,Feb,Mar,Apr\nJan,900,7,4,3,2\nFeb,800,,6,2,3\nMar,950,,,8,3\nApr,700,,,,5\n"
)
LOG = "pump,hours,status,site\n" + "".join(
    f"P{n % 4},{hours},F,{'NS'[n % 4 // 2]}\n" for n, hours in enumerate(HOURS[:13])
)
LOG += "P0,200,S,N\nP1,200,S,N\nP2,200,S,S\nP3,180,S,S\n"

_READ = "--time hours "
_COSTS = "--mission 20 --time-cost 0.01 --scrap-cost 1 --planned-cost 1 --failure-cost 10"
_LIVES = "--reliability-at 50 --b-life 1"
_FORECAST = "--forecast 10,20 --warranty 500 --return-cost 3 --shipments 5,5"
QUESTIONS = {
    "everything of one life": (LIVES, f"{_READ}{_COSTS} {_LIVES} {_FORECAST}"),
    "one model": (LIVES, f"{_READ}--model weibull_min {_COSTS} {_LIVES} --forecast 10"),
    "modes": (LIVES, f"{_READ}--modes --forecast 10"),
    "modes of one model": (LIVES, f"{_READ}--modes --model weibull_min"),
    "one of the groups": (LIVES, f"{_READ}--group lot --at lot=B --forecast 10 --mission 20"),
    "groups of one model": (LIVES, f"{_READ}--group lot --model weibull_min --at lot=B"),
    "service": (LIVES, f"{_READ}--arrhenius celsius --at celsius=60 --forecast 10 --mission 20"),
    "stresses": (
        LIVES,
        f"{_READ}--arrhenius celsius --activation-energy 0.5 --power-law volts --model lognorm",
    ),
    "weibayes": (LIVES, f"{_READ}--weibayes 2 --forecast 10 --planned-cost 1 --failure-cost 10"),
    "no failure": (NO_FAILURE, "--weibayes 2 --reliability-at 50"),
    "chart": (CHART, ""),
    "a bad shipment": (CHART.replace(",,,8,3", ",,,60,30"), "--forecast 1,2 --shipments 9,9"),
    "log": (LOG, "--repairs minimal --forecast 10 --planned-cost 1 --failure-cost 10"),
    "sites of a log": (LOG, "--repairs minimal --group site --forecast 10"),
    "modes and groups": (LIVES, f"{_READ}--modes --group lot"),
    "modes and a stress": (LIVES, f"{_READ}--modes --arrhenius celsius --at celsius=60"),
}
# Their own keys are the names of models or of parameters.
_BY_NAME = {"weights", "params", "stderr", "intervals"}


def key_paths(value, path=""):
    """Every key, with those above it. The items of a list share one path."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    paths = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        paths.add(f"{path}/{key}")
        if key not in _BY_NAME:
            paths |= key_paths(item, f"{path}/{key}")
    return paths
