"""Models and their parameters, as people name them."""

import re

_MODELS = {
    "additive_burr12": "additive Burr XII",
    "chacko_generalized": "generalized Chacko",
    "defective": "limited failure population",
    "expon": "exponential",
    "fisk": "log-logistic",
    "flexible": "flexible hazard",
    "haupt_schabe_ifr": "increasing Haupt-Schäbe",
    "haupt_schabe": "Haupt-Schäbe",
    "log_quadratic_hazard": "log-quadratic hazard",
    "lognorm": "lognormal",
    "makeham_generalized": "generalized Makeham",
    "makeham_modified": "modified Makeham",
    "schabe": "Schäbe",
    "truncnorm_mixture": "truncated normal mixture",
    "weibull_min": "Weibull",
    "xie_weibull": "Xie's Weibull extension",
}
# Any other name is read word by word, and these words are people.
_AUTHORS = (
    "acar almalki borgman canfield chacko chan chen gaver gompertz hjorth lai leone lindley "
    "makeham meeker moore mukherjee roy siler topp weibull yuan"
)
_PARAMETERS = {
    "weibull_min": {"c": "shape β", "scale": "scale η"},
    "lognorm": {"s": "shape σ", "scale": "median"},  # noqa: RUF001 (it is a sigma)
    "expon": {"scale": "mean life"},
    "gamma": {"a": "shape"},
    "fisk": {"c": "shape", "scale": "median"},
    "defective(weibull_min)": {"c": "shape β", "scale": "scale η", "share": "share that fails"},
}


def _title(name: str) -> str:
    if name in _MODELS:
        return _MODELS[name]
    words = name.split("_")
    are_authors = [word in _AUTHORS.split() for word in words]
    titled = (word.title() if is_author else word for word, is_author in zip(words, are_authors))
    return ("-" if all(are_authors) else " ").join(titled)


def model_title(name: str) -> str:
    """Of a name such as "mixture(weibull_min, lognorm)"."""
    return re.sub(r"\w+", lambda word: _title(word[0]), name).replace("(", " (")


def parameter_title(model: str, parameter: str) -> str:
    return _PARAMETERS.get(model, {}).get(parameter, parameter)
