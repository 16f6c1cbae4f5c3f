"""Published life data sets, each as a `LifeData`."""

from ._data.life_data import LifeData

__all__ = ["aarset", "device_g", "haupt_schabe", "kosznik", "wang"]


def _parse(text: str) -> LifeData:
    words = text.split()
    return LifeData([float(w.rstrip("+")) for w in words], [not w.endswith("+") for w in words])


def aarset() -> LifeData:
    """Lives of 50 devices, the standard example of a bathtub hazard.

    From M. V. Aarset, "How to identify a bathtub hazard rate", IEEE Transactions on
    Reliability 36 (1987), 106-108.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.datasets.aarset()
    <LifeData: 50 units, 50 failed, 0 censored>
    """
    return _parse(
        """0.1 0.2 1 1 1 1 1 2 3 6 7 11 12 18 18 18 18 18 21 32 36 40 45 46 47 50 55 60 63 63
        67 67 67 67 72 75 79 82 82 83 84 84 84 85 85 85 85 85 86 86"""
    )


def device_g() -> LifeData:
    """30 units of Device-G, of which 8 were still running at 300.

    Each failure has a mode: "surge" or "wearout".

    From W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data (1998).
    """
    failures = "2 10 13 23 23 28 30 65 80 88 106 143 147 173 181 212 245 247 261 266 275 293"
    data = _parse(failures + " 300+" * 8)
    worn = {147, 181, 212, 245, 266, 275, 293}
    modes = ["wearout" if time in worn else "surge" for time in data.times[data.failed]]
    return LifeData(data.times, data.failed, modes=modes + [None] * 8)


def haupt_schabe() -> LifeData:
    """18 failure times.

    From E. Haupt and H. Schäbe, "The TTT transformation and a new bathtub distribution
    model" (1997), section 6.2.
    """
    return _parse("10 19 39 48 60 68 81 122 164 170 172 189 194 293 321 345 350 465")


def kosznik() -> LifeData:
    """Lives of 30 devices, with a density that has two modes.

    From S. Kosznik-Biernacka, "Makeham's generalised distribution" (2007), Table 1.
    """
    return _parse(
        """0.0094 0.0500 0.4064 4.6307 5.1741 5.8808 6.3348 7.1654 7.2316 8.2604 9.2962 9.3812
        9.5223 9.8783 9.9346 10.0192 10.4077 10.4791 11.0706 11.3250 11.5284 11.9226 12.0294
        12.0740 12.1835 12.3549 12.5381 12.8049 13.4615 13.8530"""
    )


def wang() -> LifeData:
    """18 failure times.

    From F. K. Wang, "A new model with bathtub-shaped failure rate using an additive Burr XII
    distribution", Reliability Engineering and System Safety 70 (2000), 305-312.
    """
    return _parse("5 11 21 31 46 75 98 122 145 165 195 224 245 293 321 330 350 420")
