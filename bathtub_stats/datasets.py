"""Published life data sets, each as a `LifeData`."""

from ._data.life_data import LifeData

__all__ = ["aarset", "device_g", "haupt_schabe", "kosznik", "wang"]


def _parse(text: str) -> LifeData:
    words = text.split()
    return LifeData([float(w.rstrip("+")) for w in words], [not w.endswith("+") for w in words])


def aarset() -> LifeData:
    """Load the failure times of 50 devices, the standard example of a bathtub hazard.

    Returns
    -------
    LifeData
        The data set.

    See Also
    --------
    wang : A smaller sample with a bathtub hazard.

    References
    ----------
    .. [1] M. V. Aarset, "How to identify a bathtub hazard rate", IEEE Transactions on Reliability,
       36, 106-108, 1987.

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
    """Load the data on 30 units of Device-G, of which 8 were still running at 300.

    Each failure has a mode: "surge" or "wearout".

    Returns
    -------
    LifeData
        The data set.

    See Also
    --------
    bathtub_stats.fit_modes : Fit each failure mode.

    References
    ----------
    .. [1] W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data, Wiley, 1998.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.datasets.device_g()
    <LifeData: 30 units, 22 failed, 8 censored>
    """
    failures = "2 10 13 23 23 28 30 65 80 88 106 143 147 173 181 212 245 247 261 266 275 293"
    data = _parse(failures + " 300+" * 8)
    worn = {147, 181, 212, 245, 266, 275, 293}
    modes = ["wearout" if time in worn else "surge" for time in data.times[data.failed]]
    return LifeData(data.times, data.failed, modes=modes + [None] * 8)


def haupt_schabe() -> LifeData:
    """Load the 18 failure times of Haupt and Schäbe.

    Returns
    -------
    LifeData
        The data set.

    See Also
    --------
    bathtub_stats.haupt_schabe : Their model.

    References
    ----------
    .. [1] E. Haupt and H. Schäbe, "The TTT transformation and a new bathtub distribution model",
       Journal of Statistical Planning and Inference, 60, 1997. Section 6.2.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.datasets.haupt_schabe()
    <LifeData: 18 units, 18 failed, 0 censored>
    """
    return _parse("10 19 39 48 60 68 81 122 164 170 172 189 194 293 321 345 350 465")


def kosznik() -> LifeData:
    """Load the failure times of 30 devices, whose density has two modes.

    Returns
    -------
    LifeData
        The data set.

    See Also
    --------
    bathtub_stats.makeham_generalized : The paper's model.

    References
    ----------
    .. [1] S. Kosznik-Biernacka, "Makeham's generalised distribution", Computational Methods in
       Science and Technology, 13, 2007. Table 1.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.datasets.kosznik()
    <LifeData: 30 units, 30 failed, 0 censored>
    """
    return _parse(
        """0.0094 0.0500 0.4064 4.6307 5.1741 5.8808 6.3348 7.1654 7.2316 8.2604 9.2962 9.3812
        9.5223 9.8783 9.9346 10.0192 10.4077 10.4791 11.0706 11.3250 11.5284 11.9226 12.0294
        12.0740 12.1835 12.3549 12.5381 12.8049 13.4615 13.8530"""
    )


def wang() -> LifeData:
    """Load the 18 failure times of Wang.

    Returns
    -------
    LifeData
        The data set.

    See Also
    --------
    bathtub_stats.additive_burr12 : The paper's model.

    References
    ----------
    .. [1] F. K. Wang, "A new model with bathtub-shaped failure rate using an additive Burr XII
       distribution", Reliability Engineering and System Safety, 70, 305-312, 2000.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.datasets.wang()
    <LifeData: 18 units, 18 failed, 0 censored>
    """
    return _parse("5 11 21 31 46 75 98 122 145 165 195 224 245 293 321 330 350 420")
