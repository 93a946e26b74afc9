"""Diagrams, judged from the artists as rendered, not from the plan that placed them."""

import random
import re
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon

import epikit as ek
from epikit.core.populations import transfers
from epikit.core.to_latex import latex
from epikit.display.style import figure


def model_of(rows, infected=""):
    """A model from `;`-separated flows, with every other name a parameter."""
    rows = rows.split(";")
    names = set(re.findall(r"[^\W\d]\w*", " ".join(rows))) - {"if", "else", "t", "min", "exp"}
    names -= {x for row in rows for x in re.findall(r"\w+", re.split("[:']", row)[0])}
    parameters = dict.fromkeys(sorted(names), 0.1)
    return ek.Model("\n".join(rows), infected=infected.split(), parameters=parameters)


STAGES = "".join(f"I_{i}->I_{i + 1}:k*I_{i};I_{i}->:mu*I_{i};" for i in range(1, 18))
OTHERS = {
    "sidarthe": model_of(
        "S->I:S*(alpha*I+beta*D+gamma*A+delta*R);I->D:epsilon*I;I->A:zeta*I;I->H:lambda*I;"
        "D->R:eta*D;D->H:rho*D;A->R:theta*A;A->T:mu*A;A->H:kappa*A;R->T:nu*R;R->H:xi*R;"
        "T->H:sigma*T;T->E:tau*T",
        "I D A R T",
    ),
    "ebola": model_of(
        "S->E:(beta_I*I+beta_H*H+beta_F*F)*S/N;E->I:alpha*E;I->H:gamma_h*theta*I;"
        "I->F:delta_1*(1-theta)*gamma_d*I;I->R:gamma_i*(1-theta)*(1-delta_1)*I;"
        "H->F:gamma_dh*delta_2*H;H->R:gamma_ih*(1-delta_2)*H;F->R:gamma_f*F",
        "E I H F",
    ),
    "two groups": model_of(
        "S_1->I_1:S_1*(b_11*I_1+b_12*I_2);I_1->R_1:gamma*I_1;R_1->S_1:w*R_1;"
        "S_2->I_2:S_2*(b_21*I_1+b_22*I_2);I_2->R_2:gamma*I_2;R_2->S_2:w*R_2",
        "I_1 I_2",
    ),
    "chain of twenty": model_of(f"S->I_1:beta*S*I_9;{STAGES}I_18->R:k*I_18;R->S:omega*R"),
    "parallel": model_of("S->I:a*S;S->I:b*S;S->I:min(c,S);I->S:d*I;I->:e*I;I->:f*I;I->:g*I"),
    "bare": model_of("S'=Lambda-beta*S*I-mu*S;I'=beta*S*I-(gamma+mu)*I;R'=gamma*I-mu*R"),
    "words": model_of("Sain->Guéri:β*Sain;Guéri->:death_rate*Guéri"),
}


def random_model(seed):
    generator = random.Random(seed)
    names = [f"X_{i}" for i in range(generator.randint(2, 20))]
    ends = [generator.sample([*names, "", ""], 2) for _ in range(2 * len(names))]
    return model_of(";".join(f"{a}->{b}:k*{a or b}" for a, b in ends if a or b))


class Picture:
    """The boxes, texts and arrows of a diagram, in pixels."""

    def __init__(self, model, ax=None):
        self.fig = ek.diagram(model, ax)
        self.fig.draw_without_rendering()
        ax = ax or self.fig.axes[0]
        self.frame = ax.get_window_extent()
        boxes = [x.get_window_extent() for x in ax.patches if isinstance(x, FancyBboxPatch)]
        self.boxes = dict(zip(self.names_in(ax, boxes, model), boxes, strict=True))
        texts = [(x.get_text(), x.get_window_extent()) for x in ax.texts]
        self.names, self.labels = texts[: len(boxes)], texts[len(boxes) :]
        lines = [x for x in ax.patches if isinstance(x, PathPatch)]
        heads = [x for x in ax.patches if isinstance(x, Polygon)]
        self.solid, self.dashed = [], []
        for line, head in zip(lines, heads, strict=True):
            points = np.vstack([line.get_path().vertices, head.get_xy()[0]])
            fine = np.linspace(points[:-1], points[1:], 200, axis=1).reshape(-1, 2)
            kind = self.solid if line.get_linestyle() == "-" else self.dashed
            kind.append(ax.transData.transform(fine))

    @staticmethod
    def names_in(ax, boxes, model):
        bare = {x.replace("_", ""): x for x in model.compartments}
        return [bare[re.sub(r"\\mathrm|[${}_]", "", x.get_text())] for x in ax.texts[: len(boxes)]]

    def box_at(self, point):
        return next((x for x, box in self.boxes.items() if box.padded(1).contains(*point)), None)

    def check(self, model):
        """Nothing overlaps or is cut off, and the arrows are the model's flows."""
        solids = [*self.boxes.values(), *(extent for _, extent in self.labels)]
        assert not any(a.overlaps(b) for a, b in combinations(solids, 2))
        ink = np.vstack(self.solid + self.dashed)
        assert not any(x.padded(-0.5).count_contains(ink) for x in solids)
        for box, (_, name) in zip(self.boxes.values(), self.names, strict=True):
            assert box.count_contains(name.corners()) == 4
        everything = np.vstack([ink, *(x.corners() for x in solids)])
        assert self.frame.count_contains(everything) == len(everything)
        drawn = Counter((self.box_at(x[0]), self.box_at(x[-1])) for x in self.solid)
        assert drawn == Counter((x.source, x.target) for x in transfers(model.system))


def distance(line, extent):
    gaps = np.maximum(0, np.maximum(extent.min - line, line - extent.max))
    return np.hypot(*gaps.T).min()


@pytest.mark.parametrize("name", [*ek.models.names(), *OTHERS])
def test_every_rate_sits_clear_and_nearest_its_own_arrow(name):
    model = OTHERS.get(name) or getattr(ek.models, name)()
    picture = Picture(model)
    picture.check(model)
    flows = transfers(model.system)
    assert len(picture.labels) == len(flows) + bool(picture.dashed) + ("force" in model.definitions)
    for flow, (text, extent) in zip(flows, picture.labels, strict=False):
        rate = flow.rate.subs(
            {"force": sp.Symbol("lambda"), "treated": sp.Min(*sp.symbols("C Phi"))}
        )
        assert text.replace("dfrac", "frac") == f"${latex(rate, model.compartments)}$"
        nearest = min(picture.solid, key=lambda line: distance(line, extent))
        ends = picture.box_at(nearest[0]), picture.box_at(nearest[-1])
        assert ends == (flow.source, flow.target)


@pytest.mark.parametrize("seed", range(5))
def test_tangled_models_keep_clear_and_lose_no_rate(seed):
    model = random_model(seed)
    picture = Picture(model)
    picture.check(model)
    assert sum("$" in text for text, _ in picture.labels) == len(model.flows)


def test_populations_have_rows_and_dashes_show_who_infects_whom():
    picture = Picture(ek.models.zika_boret())  # N_h in a denominator infects nobody
    heights = {x: round(box.y0) for x, box in picture.boxes.items()}
    assert len({heights[f"{x}_h"] for x in "SEIR"}) == len({heights[f"{x}_v"] for x in "SEI"}) == 1
    assert heights["S_h"] > heights["S_v"]
    assert links_in(picture) == {("I_v", "E_h"), ("I_h", "E_v")}


def links_in(picture):
    """Where each dashed line starts, and the target of the arrow that it ends on."""
    links = set()
    for line in picture.dashed:
        arrow = min(picture.solid, key=lambda x: np.hypot(*(x - line[-1]).T).min())
        links.add((picture.box_at(line[0]), picture.box_at(arrow[-1])))
    return links


def test_dashes_find_a_way_through_a_crowded_diagram():
    assert links_in(Picture(ek.models.hcv_miller())) == {("A_i", "A"), ("A", "A_i"), ("C", "A_i")}
    pairs = {(f"V_{k}", f"{x}_{k}") for x in "IY" for k in (1, 2)}
    assert links_in(Picture(ek.models.dengue_two_strain())) == pairs | {x[::-1] for x in pairs}


def test_a_word_in_a_rate_is_a_factor_and_is_defined_underneath():
    model = ek.Model("S -> I : hazard*S\nhazard = 2*I")
    texts = [x.get_text() for x in ek.diagram(model).axes[0].texts]
    assert texts[2:] == [r"$\mathrm{hazard} \cdot S$", r"$\mathrm{hazard} = 2 \, I$"]


def test_the_story_starts_with_the_susceptible_whatever_is_typed_first():
    boxes = Picture(model_of("R->S:w*R;I->R:g*I;S->I:b*S*I", "I")).boxes
    assert boxes["S"].x0 < boxes["I"].x0 < boxes["R"].x0


def test_conditional_and_long_rates_go_in_a_key():
    long = "+".join(f"a_{i}*I" for i in range(12))
    endless = "+".join(f"exp(b_{i}*I)" for i in range(80))
    model = model_of(f"S->V:(0.5 if t<102 else 0)*S;S->I:S*({long});I->:{endless}")
    picture = Picture(model)
    picture.check(model)
    texts = [text for text, _ in picture.labels]
    assert texts[:3] == ["(1)", "(2)", "(3)"]
    assert texts[3].endswith("S*(0.5 if t < 102 else 0)")
    assert "a_{11}" in texts[4]
    assert texts[5].endswith("…")


@pytest.mark.parametrize("size", [(5, 2), (14, 6)])
def test_a_diagram_scales_to_the_axes_given(size):
    fig, (_, right) = figure(1, 2, figsize=size)
    model = ek.models.covid()
    picture = Picture(model, right)
    assert picture.fig is fig
    picture.check(model)


def test_the_summary_lists_the_flows():
    assert "S -> I: I*S*beta/N; I -> R: I*gamma" in repr(ek.diagram(ek.models.sir()))
    forward, backward = (repr(ek.diagram(model_of(f"A->B:k;{x}:k"))) for x in ("A->B", "B->A"))
    assert forward != backward


def test_a_model_with_no_flows_is_a_box():
    assert [x.get_text() for x in ek.diagram(ek.Model("x' = 0")).axes[0].texts] == ["$x$"]


def test_refusals():
    with pytest.raises(ek.ModelError, match="not a function"):
        ek.diagram(ek.models.sir)
    with pytest.raises(ek.ModelError, match="at most 40 compartments"):
        ek.diagram(model_of(";".join(f"X_{i}->X_{i + 1}:k*X_{i}" for i in range(40))))
    with pytest.raises(ek.ModelError, match="one matplotlib Axes"):
        ek.diagram(ek.models.sir(), figure(1, 2)[1])


@pytest.mark.parametrize(
    ("rate", "read_aloud"),
    [("S*I/N", "(S I)/N"), ("S/(1 + I/(2 + S))", "S/(1 + I/(2 + S))"), ("S^2/N", "(S^{2})/N")],
)
def test_a_fraction_in_the_alt_text_has_a_slash(rate, read_aloud):
    model = ek.Model(f"S -> I : {rate} \n N = S + I")
    assert repr(ek.diagram(model)).endswith(f"labels: S; I; {read_aloud}")
