"""Keep the imports of version 0.1 working: each of its modules, and where the contents are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# After the new home, a row lists any other modules that took a part. `old=module:new` is a rename.
MOVED = {
    "solve": "",
    "theory": "",
    "arithmetic": "core.parse_formula core._spelling plain=core._spelling:keyboard_signs",
    "classroom.comparing": "classroom._compare_values classroom._read_answer",
    "classroom.examiner": "classroom.grade._inside_kernel",
    "classroom.feedback": "classroom.check Verdict=classroom._judge_answer:Feedback",
    "classroom.grading": "classroom.grade.command",
    "classroom.judging": "classroom._judge_answer Verdict=classroom._judge_answer:Feedback",
    "classroom.kernel": "classroom.grade._kernel",
    "classroom.keys": "classroom.answer_keys",
    "classroom.marking": "classroom.grade._run_submission",
    "classroom.sheets": "classroom._parse_sheet",
    "classroom.submissions": "classroom.grade._read_submission",
    "compiler": "core.to_python core.derivatives",
    "data.counts": "data._new_cases shown=data._new_cases:format_times",
    "data.dates": "data._parse_dates",
    "data.downloads": "data._download",
    "data.entries": "data._pick_cells",
    "data.files": "data._read_file",
    "data.fitting": "fitting.fit fitting.result",
    "data.likelihood": "fitting.likelihood fitting._search fitting._profile "
    "LEASH=fitting._search:MAX_STRAY progress=fitting._search:with_progress_bar",
    "data.numerals": "data._parse_numbers",
    "data.observation": "fitting._expected_counts fitting._checks",
    "data.reading": "data.read_cases",
    "data.schedule": "fitting._time_axis core.time_index shown=core.time_index:format_time",
    "data.tables": "data._find_table listed=errors:listed",
    "data.unknowns": "fitting._unknowns REACH=fitting._unknowns:SEARCH_FACTOR",
    "display.blitting": "display.sliders._fast_redraw",
    "display.controls": "display.sliders._controls",
    "display.diagrams": "display.flow_diagram.diagram",
    "display.labels": "display._labels",
    "display.layout": "display.flow_diagram._place_boxes",
    "display.lettering": "display.flow_diagram._typeset_labels "
    "as_typed=display.flow_diagram._typeset_labels:rate_as_text",
    "display.planes": "display._plot_phase_plane",
    "display.plots": "display.plot",
    "display.results": "display._plot_analyses",
    "display.routing": "display.flow_diagram._route_arrows "
    "Sheet=display.flow_diagram._route_arrows:Drawing "
    "unit=display.flow_diagram._route_arrows:unit_vector",
    "display.runs": "display._plot_runs listed=display._plot_runs:names_to_show",
    "display.snapshot": "core.snapshot",
    "display.summary": "display._alt_text",
    "model": "core.model",
    "models._description": "core.describe",
    "notation": "core.parse_model core._statements",
    "patience": "maths.time_limit",
    "solve.fractional": "simulation._caputo_solver",
    "solve.ode": "simulation._ode_solver",
    "solve.run": "simulation.run",
    "solve.simulation": "simulation.simulate",
    "solve.switches": "simulation._switch_times",
    "system": "core.system",
    "theory.algebra": "maths.symbolic",
    "theory.balance": "steady_states._gains_and_losses",
    "theory.bifurcation": "steady_states.bifurcation",
    "theory.closed_forms": "steady_states.equilibrium_formulas",
    "theory.conservation": "core.populations",
    "theory.continuation": "steady_states._continuation",
    "theory.derivation": "reproduction.r0_formula reproduction.next_generation "
    "PATIENCE=reproduction.next_generation:SECONDS",
    "theory.disease_free": "reproduction.disease_free "
    "settle=reproduction._disease_free_search:find_disease_free",
    "theory.equilibria": "steady_states.equilibria judge=steady_states._eigenvalues:classify "
    "spectrum=steady_states._eigenvalues:jacobian_eigenvalues "
    "rank=steady_states.equilibria:least_infection_first",
    "theory.formulas": "reproduction._symbolic_radius "
    "spectral_radius=reproduction._symbolic_radius:radius_formula",
    "theory.healthy": "reproduction._disease_free_equations "
    "layout=reproduction._disease_free_equations:without_infection "
    "Layout=reproduction._disease_free_equations:DiseaseFreeEquations "
    "closed_forms=reproduction._disease_free_equations:solve_disease_free",
    "theory.hurwitz": "stability.routh_hurwitz",
    "theory.invasion": "steady_states.invasion_number",
    "theory.lyapunov": "stability.lyapunov",
    "theory.matrices": "maths.exact_matrices shown=maths.exact_matrices:readable "
    "inverse=maths.exact_matrices:exact_inverse patiently=maths.exact_matrices:exact_algebra",
    "theory.metzler": "stability.metzler",
    "theory.reproduction": "reproduction.r0 reproduction._hypotheses",
    "theory.roots": "steady_states._newton_search",
    "theory.settling": "reproduction._disease_free_search "
    "Settled=reproduction._disease_free_search:DiseaseFreeState "
    "Search=reproduction._disease_free_search:DiseaseFreeSearch",
    "theory.small": "maths.fast_linalg solve=maths.fast_linalg:solve_linear",
    "theory.stability": "stability.jacobian stability.lyapunov stability.conserved",
    "theory.sweeps": "reproduction.sensitivity reproduction.threshold reproduction.r0_map",
    "theory.verdict": "maths.verdict",
    "typeset": "core.to_latex",
    "values": "core.parameter",
}


class _MovedModules:
    """Python asks this last, for a module that no file provides."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package != "epikit" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[old])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for entry in MOVED[module.__name__.partition(".")[2]].split():
            old, _, place = entry.rpartition("=")
            home, _, new = place.partition(":")
            contents = vars(import_module(f"epikit.{home}"))
            for name, value in ({old: contents[new]} if old else contents).items():
                if old or not (name.startswith("__") or hasattr(module, name)):
                    setattr(module, name, value)


def install() -> None:
    sys.meta_path.append(_MovedModules())  # type: ignore[arg-type]
