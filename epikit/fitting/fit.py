"""`fit`: the parameters under which the data are most likely."""

from collections.abc import Mapping, Sequence
from typing import Any

from epikit.core.model import Model
from epikit.errors import DataWarning, warn
from epikit.fitting._checks import check_enough_data, check_options, checked_observations
from epikit.fitting._expected_counts import ExpectedCounts
from epikit.fitting._search import maximise
from epikit.fitting._unknowns import unknowns_of
from epikit.fitting.likelihood import Likelihood
from epikit.fitting.result import Data, Fit


def fit(
    model: Model,
    data: Data,
    observe: str | Sequence[str],
    estimate: Sequence[str],
    noise: str = "poisson",
    *,
    reporting: float | Sequence[float] | Mapping[Any, float] = 1.0,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    origin: Any = None,
    period: float | str | None = None,
    label: str = "end",
    starts: int = 5,
    seed: int = 0,
) -> Fit:
    """Estimate parameters by maximum likelihood.

    With parameters p, the model expects m_i(p) in row i of the data, where y_i was seen. The fit
    is the p that maximises the sum over i of log P(y_i | m_i(p)), where P is the noise.

    Parameters
    ----------
    model : Model
        Its values are the first guess.
    data : pandas.Series or pandas.DataFrame
        Indexed by time, date or period. NaN is left out.
    observe : str or list of str
        A compartment or formula ("I"), or flows ("S -> I", "S -> I + V -> I") counted over each
        reporting interval. For a DataFrame, one for each column.
    estimate : list of str
        Parameters, constant definitions, compartments (their initial values), "reporting", or
        "reporting_" and a column's name.
    noise : {"poisson", "normal", "negative_binomial"}
        "normal" is least squares.
    reporting : float, list or dict
        The fraction that is seen: one for all the columns, or one for each.
    bounds : dict, optional
        Name to (low, high). By default a positive guess stays positive.
    origin : number or date, optional
        When the model is in its initial state: by default 0, or the first moment that dates cover.
    period : float or "uneven", optional
        How long each count of a flow covers: by default the step between rows.
    label : {"end", "start"}
        Which end of that interval the index gives.
    starts, seed : int
        The number of searches, and the seed of their random starting points.

    Returns
    -------
    Fit
        With `.parameters`, `.intervals` and `.model`. Each doubt about it is a DataWarning.

    Raises
    ------
    DataError
        If the data or their times cannot be used without guessing.
    ModelError
        If a name or an option is wrong, or the model cannot be solved at the first guess.

    Examples
    --------
    >>> school = ek.models.sir().with_initial(S=762, I=1)
    >>> found = ek.fit(school, ek.datasets.boarding_school().cases, "I", ["beta", "gamma"])
    >>> round(found.parameters["beta"], 2)
    1.69
    """
    check_options(model, noise, starts, seed)
    observations = checked_observations(
        model, data, observe, noise, reporting, origin, period, label
    )
    unknowns = unknowns_of(model, estimate, bounds, observations.reporting)
    check_enough_data(observations, unknowns, noise)
    mean = ExpectedCounts(model, observations, unknowns)  # p -> m(p)
    likelihood = Likelihood.of(observations.values, mean, unknowns, noise)  # p -> P(y | m(p))
    result = Fit(mean, *maximise(likelihood, mean, starts, seed))
    for doubt in result.warnings:
        warn(doubt, DataWarning)
    return result
