"""Real data: two outbreaks that are built in; four more, and contacts by age, fetched when used."""

from dataclasses import dataclass

import pandas as pd

from epikit.data import _download as downloads
from epikit.data._download import Remote
from epikit.errors import DataError, suggest

__all__ = [
    "Contacts",
    "Dataset",
    "available",
    "boarding_school",
    "contacts",
    "covid_germany",
    "dengue_fiji",
    "eyam",
    "fetch_all",
    "zika_girardot",
    "zika_san_andres",
]

_RECON = "reconverse/outbreaks/3e0ad8fd1317a44760dfdc2d7370e178f3438f36/raw"
_EPYDEMIX = "epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data"
_REMOTES = {
    "zika_girardot": Remote(
        "zika_girardot_2015.csv",
        f"{_RECON}/zika_girardot_2015/zika_girardot_2015.csv",
        "1adf90220543c85d5bd2003f06aee9d4b8686892eae4bcc37562c897f7f1f926",
    ),
    "zika_san_andres": Remote(
        "zika_sanandres_2015.csv",
        f"{_RECON}/zika_sanandres_2015/zika_sanandres_2015.csv",
        "823799f2b1fdb2ac4d54f2472e4a7e3dccefc4d2caba58e3cc4f41feed8e6cbe",
    ),
    "dengue_fiji": Remote(
        "dengue_fiji_2014.csv",
        "a-henderson91/fiji-zikv-model/996ab0b7d58b2183c82be4d7dcd69968d1b73377"
        "/data/Central_2014_timeseries.csv",
        "b9a75d7c4db828f663d919309df1f3fad45c010d8838c4edc8a9ded8443f56c4",
    ),
    "covid_germany": Remote(
        "covid_germany_nowcast.csv",
        "robert-koch-institut/SARS-CoV-2-Nowcasting_und_-R-Schaetzung"
        "/0bab31b8685de59235d50f406c78c1660fece949/Nowcast_R_aktuell.csv",
        "c1589e6d0af89389b667cacbb20b7c9e67452aa6174560d31246bd92dafd8a75",
    ),
    "contacts_cameroon": Remote(
        "contacts_cameroon.csv",
        f"{_EPYDEMIX}/Cameroon/contact_matrices/prem_2021/contacts_matrix_all.csv",
        "2c08c59b17acb2a68c25a10796a4d6ac28d8f196690565fef67958bba540cfba",
    ),
    "ages_cameroon": Remote(
        "ages_cameroon.csv",
        f"{_EPYDEMIX}/Cameroon/demographic/age_distribution.csv",
        "e03e6f5cbd2c9b6459a57f3f8b01d83b3e56a9247a1cb6b47e943adacbe20625",
    ),
    "contacts_france": Remote(
        "contacts_france.csv",
        f"{_EPYDEMIX}/France/contact_matrices/prem_2021/contacts_matrix_all.csv",
        "4f680c2c88fb4bf9803046f1984b7ecd1d90b34dd2e0e55ca59cf903d1fceea5",
    ),
    "ages_france": Remote(
        "ages_france.csv",
        f"{_EPYDEMIX}/France/demographic/age_distribution.csv",
        "b76ffb1763be70e5531632930a077836bbce69a2aa4c5f862c281315a5dedd7a",
    ),
}
_QUOTED = "published figures, quoted with their credit"
_ROJAS = "Rojas et al. (2016), Euro Surveill 21(28):30283, from the repository reconverse/outbreaks"


class _Credited:
    """Data that show as a title over a list of facts and credits."""

    title: str
    credit: str
    licence: str

    def _facts(self) -> list[str]:
        raise NotImplementedError

    def _lines(self) -> list[str]:
        return [*self._facts(), f"Source: {self.credit}", f"Licence: {self.licence}"]

    def __repr__(self) -> str:
        return "\n  ".join([self.title, *self._lines()])

    def _repr_markdown_(self) -> str:
        return "\n- ".join([f"**{self.title}**\n", *self._lines()])


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(_Credited):
    """An outbreak, as the functions of `ek.datasets` return it.

    Attributes
    ----------
    title, credit, licence : str
        What the data are, whom to cite, and the terms of use.
    cases : pandas.Series
        The series to fit.
    table : pandas.DataFrame
        Every column of the source.
    population : int or None
        The number of people at risk.

    Examples
    --------
    >>> ek.datasets.boarding_school().population
    763
    """

    title: str
    cases: pd.Series
    table: pd.DataFrame
    credit: str
    licence: str
    population: int | None

    def _facts(self) -> list[str]:
        index = self.cases.index
        ends = [f"{t:%Y-%m-%d}" if index.name == "date" else f"{t:g}" for t in index[[0, -1]]]
        return [
            f"{len(index):,} rows, {index.name} {ends[0]} to {ends[1]}",
            *([f"Population: {self.population:,}"] if self.population else []),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Contacts(_Credited):
    """Who meets whom in a country, as `ek.datasets.contacts` returns it.

    Attributes
    ----------
    title, credit, licence : str
        What the data are, whom to cite, and the terms of use.
    matrix : pandas.DataFrame
        C[i, j]: the contacts a day that one person of age i (row) has with people of age j.
    population : pandas.Series
        N[i]: the number of people of age i.

    Examples
    --------
    >>> ek.datasets.contacts("France").population.index[-1]
    '75+'
    """

    title: str
    matrix: pd.DataFrame
    population: pd.Series
    credit: str
    licence: str

    def _facts(self) -> list[str]:
        return [f"{len(self.matrix)} age groups", f"Population: {self.population.sum():,}"]


def boarding_school() -> Dataset:
    """Influenza in 1978: boys in bed (a prevalence) on days 1 to 14.

    Returns
    -------
    Dataset
        In all, 512 of the 763 boys fell ill.

    Examples
    --------
    >>> int(ek.datasets.boarding_school().cases.max())
    298
    """
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    table = pd.DataFrame(
        {"date": pd.date_range("1978-01-22", "1978-02-04"), "in_bed": in_bed},
        index=pd.Index(list(range(1, 15)), name="day"),
    )
    title = "Influenza in an English boarding school, 1978: boys in bed"
    credit = '"Influenza in a boarding school", BMJ, 4 March 1978, p. 587; read from its figure'
    return Dataset(title, table["in_bed"], table, credit, _QUOTED, 763)


def eyam() -> Dataset:
    """Plague in 1666: infectives (a prevalence) by months from mid-June.

    Returns
    -------
    Dataset
        Its table has the susceptibles too.

    Examples
    --------
    >>> list(ek.datasets.eyam().table)
    ['S', 'I']
    """
    table = pd.DataFrame(
        {"S": [254, 235, 201, 153.5, 121, 108, 97, 83], "I": [7, 14.5, 22, 29, 21, 8, 8, 0]},
        index=pd.Index([0, 0.5, 1, 1.5, 2, 2.5, 3, 4], name="month"),
    )
    title = "Plague in Eyam, 1666: infectives, by months from mid-June"
    credit = (
        "Raggett (1982), Journal of Applied Statistics 9, 212-226, as textbooks reprint it "
        "(some have 110 for 108)"
    )
    return Dataset(title, table["I"], table, credit, _QUOTED, 261)


def zika_girardot() -> Dataset:
    """Zika in Girardot, Colombia: new cases by day.

    Returns
    -------
    Dataset
        Three dates are absent, and not filled in.

    Raises
    ------
    DataError
        If the file is not at hand and cannot be downloaded.

    Examples
    --------
    >>> ek.datasets.zika_girardot().population
    102225
    """
    table = _table("zika_girardot", "%d/%m/%Y")
    title = "Zika in Girardot, Colombia, 2015-16: new cases a day"
    return Dataset(title, table["Cases"].rename("cases"), table, _ROJAS, "CC BY 4.0", 102_225)


def zika_san_andres() -> Dataset:
    """Zika on San Andrés, Colombia: new cases by day.

    Returns
    -------
    Dataset
        46 dates are absent, and not filled in.

    Raises
    ------
    DataError
        If the file is not at hand and cannot be downloaded.

    Examples
    --------
    >>> ek.datasets.zika_san_andres().population
    54513
    """
    table = _table("zika_san_andres", "%d/%m/%Y")
    title = "Zika on San Andrés, Colombia, 2015-16: new cases a day"
    return Dataset(title, table["Cases"].rename("cases"), table, _ROJAS, "CC BY 4.0", 54_513)


def dengue_fiji() -> Dataset:
    """Dengue in Fiji's Central Division: new cases by week.

    Returns
    -------
    Dataset
        Its table has all four divisions.

    Raises
    ------
    DataError
        If the file is not at hand and cannot be downloaded.

    Examples
    --------
    >>> ek.datasets.dengue_fiji().cases.index[0].year
    2013
    """
    table = _table("dengue_fiji", "%Y-%m-%d")
    title = "Dengue in the Central Division of Fiji, 2013-14: new cases a week"
    credit = (
        "the repository a-henderson91/fiji-zikv-model, "
        "used in Henderson et al. (2021), Nat Commun 12:1671"
    )
    population = 342_000  # As in that repository's data/thetaR_IC_global.csv.
    return Dataset(title, table["Central2014"].rename("cases"), table, credit, "MIT", population)


def covid_germany() -> Dataset:
    """COVID-19: nowcast new cases by day.

    Returns
    -------
    Dataset
        `table["PS_7_Tage_R_Wert"]` is the Robert Koch Institute's own 7-day R.

    Raises
    ------
    DataError
        If the file is not at hand and cannot be downloaded.

    Examples
    --------
    >>> ek.datasets.covid_germany().cases.index[0].year
    2020
    """
    table = _table("covid_germany", "%Y-%m-%d")
    title = "COVID-19 in Germany, 2020-23: nowcast of new cases a day"
    cases = table["PS_COVID_Faelle"].rename("cases")
    return Dataset(title, cases, table, "Robert Koch Institute", "CC BY 4.0", None)


def contacts(country: str) -> Contacts:
    """A country's contact matrix C and population N, in 16 age groups from "0-4" to "75+".

    One person of age i has C[i, j] contacts a day with people of age j. The matrix is synthetic,
    and given as published: it is not reciprocal, so C[i, j] N[i] and C[j, i] N[j] differ.

    Parameters
    ----------
    country : {"Cameroon", "France"}
        In capitals or not.

    Returns
    -------
    Contacts
        With `.matrix` and `.population`.

    Raises
    ------
    DataError
        If the country is another, or its files are not at hand and cannot be downloaded.

    Examples
    --------
    >>> ek.datasets.contacts("France").matrix.shape
    (16, 16)
    """
    key = str(country).lower()
    if f"contacts_{key}" not in _REMOTES:
        hint = suggest(country, ["Cameroon", "France"])
        raise DataError(f"There are no contacts for '{country}'. {hint}")
    groups = pd.Index([*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"], name="age")
    matrix = pd.read_csv(downloads.fetch(_REMOTES[f"contacts_{key}"]), header=None)
    by_year = pd.read_csv(downloads.fetch(_REMOTES[f"ages_{key}"]))["value"]  # a row a year, from 0
    return Contacts(
        f"Contacts a day by age in {key.title()}",
        matrix.set_axis(groups).set_axis(groups.rename("age of contact"), axis=1),
        by_year.groupby(lambda age: min(age // 5, 15)).sum().set_axis(groups).rename("people"),
        "Prem et al. (2021), PLoS Comput Biol, e1009098, and UN World Population Prospects 2024, "
        "from the repository epistorm/epydemix-data",
        "GPL-3.0",
    )


def available() -> bool:
    """Whether every file that needs a download is at hand. This never uses the network.

    Returns
    -------
    bool
        True if all of `ek.datasets` works offline.

    Examples
    --------
    >>> offline_ready = ek.datasets.available()
    """
    return all(downloads.at_hand(remote) for remote in _REMOTES.values())


def fetch_all() -> None:
    """Fetch every file that is not at hand.

    Raises
    ------
    DataError
        If any download fails, once all have been tried.

    Examples
    --------
    >>> ek.datasets.fetch_all()
    >>> ek.datasets.available()
    True
    """
    failures = []
    for remote in _REMOTES.values():
        try:
            downloads.fetch(remote)
        except DataError as failure:
            failures.append(str(failure))
    if failures:
        raise DataError("\n".join(failures))


def _table(name: str, date_format: str) -> pd.DataFrame:
    # The hash fixes every byte, so there is nothing here for read_cases to work out.
    table = pd.read_csv(downloads.fetch(_REMOTES[name]), index_col=0)
    table = table.drop(index="Grand Total", errors="ignore")
    return table.set_axis(pd.to_datetime(table.index, format=date_format).rename("date"))
