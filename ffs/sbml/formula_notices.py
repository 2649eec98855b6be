"""What a user should know about how a condition or an order parameter was read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ffs.model.algebra import Linear, in_whole_numbers, linear
from ffs.model.expr import TRUE, Expr, names, walk
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, weighted_sum
from ffs.sbml import infix
from ffs.sbml.formulas import parse_condition
from ffs.sbml.names import find_id, read_name

_SIGNS = {"lt": ("<", ">"), "le": ("<=", ">="), "eq": ("==", "==")}  # as it stands, and turned round


def formula_notices(model: Model, states: Iterable[str], formulas: Iterable[str] = ()) -> tuple[Notice, ...]:
    """`states` are names of the model's states, or conditions. All must be valid."""
    conditions = {
        state: model.states[state].condition if state in model.states else state for state in states
    }
    texts = [infix.tokens(text) for text in (*conditions.values(), *formulas)]
    words = [read_name(word)[0] for tokens in texts for word in _operands(tokens)]
    notices = [*_units(model, conditions), *_names(model, list(dict.fromkeys(words)))]
    if any(map(_has_plain_log, texts)):
        message = "log(x) is taken to base 10, as in SBML; in Antimony's laws it is natural. Write ln(x) or log10(x)."
        notices.append(Notice(Code.LOG_BASE, message))
    return tuple(notices)


def _operands(tokens: list[str]) -> list[str]:
    return [a for a, b in zip(tokens, [*tokens[1:], ""], strict=False) if infix.is_name(a) and b != "("]


def _has_plain_log(tokens: list[str]) -> bool:
    """Whether `log` is called with no base."""
    open_calls = []  # for each bracket: whether it belongs to a `log` that has had one argument so far
    for before, token in zip(["", *tokens], tokens, strict=False):
        if token == "(":
            open_calls.append(before.lower() == "log")
        elif token == "," and open_calls:
            open_calls[-1] = False
        elif token == ")" and open_calls and open_calls.pop():
            return True
    return False


def _names(model: Model, words: list[str]) -> Iterator[Notice]:
    labels, known = model.labels, {*model.symbols, *model.network.species}
    clashes = [
        f"{name} is read as the id, not as the name of {id}"
        for id, name in model.names.items()
        if name in words and name in known
    ]
    spellings = {word.lower(): word for word in (*model.names.values(), *known)}
    for word in words:
        if (
            word.lower() in infix.BUILT_IN
            and word.lower() in spellings
            and not find_id(word, known, model.names)
        ):
            clashes.append(f"{word} is read as SBML's constant, not as {spellings[word.lower()]}")
    if clashes:
        yield Notice(Code.NAME_CLASH, f"{listed(clashes)}. If the other was meant, write its id.")
    if named := [labels[id] for word in words if (id := find_id(word, known, model.names)) in labels]:
        yield Notice(Code.NAMES, f"The conditions read {listed(named)}.")


def _units(model: Model, conditions: dict[str, str]) -> Iterator[Notice]:
    """Each condition in molecules, wherever those differ from the file's numbers."""
    converted, doubtful, fractional = [], False, []
    known = {*model.symbols, *model.network.species}
    for state, text in conditions.items():
        condition = parse_condition(model, text)
        tests = [(node.op, form) for node in walk([condition]) if (form := _threshold(node, model))]
        factors = [_factor(model, name) for name in names(condition) if name in model.network.species]
        words = [word for word in _operands(infix.tokens(text)) if not word.startswith("[")]
        bare = [model.symbols.get(find_id(read_name(w)[0], known, model.names) or "", TRUE) for w in words]
        is_bare = any(formula.op != "const" for formula in bare) and state not in model.states
        if any(factor is not TRUE for factor in factors):
            # A sum over dozens of species says less than the name of the state or rule that stands for it.
            short = [_in_molecules(model, op, form) for op, form in tests if len(form.weights) <= 12]
            converted += short or [text] * (is_bare or not tests)
            doubtful |= is_bare
        elif is_bare and not model.source.system_size:
            fractional += [_in_molecules(model, op, form) for op, form in tests if form.offset % 1]
    if converted:
        message = f"In molecules, the conditions test {listed(converted)}."
        if doubtful:
            hint = "A species counts molecules, [X] is a concentration, and a rule keeps the file's units."
            yield Notice(Code.CONDITION_UNITS, f"{message} {hint}")
        else:
            yield Notice(Code.IN_MOLECULES, message)
    if fractional:
        message = f"The conditions test {listed(fractional)}, but species count whole molecules."
        yield Notice(
            Code.FRACTIONAL_THRESHOLD,
            f"{message} If the model is in concentrations, give --system-size or --volume, and write [X].",
        )


def _factor(model: Model, species: str) -> Expr:
    """Molecules per unit of concentration. A pool has that of its members."""
    members = next((pool.weights for pool in model.pools if pool.id == species), ((species, 1),))
    return model.molecules_per_unit.get(members[0][0], TRUE)


def _threshold(node: Expr, model: Model) -> Linear | None:
    form = linear(node.args[0] - node.args[1]) if node.op in _SIGNS else None
    if not form or not form.weights or any(name not in model.network.species for name in form.weights):
        return None
    return (in_whole_numbers(form) or (1, form))[1]


def _in_molecules(model: Model, op: str, form: Linear) -> str:
    turned = all(weight < 0 for weight in form.weights.values())
    weights = {name: -weight if turned else weight for name, weight in form.weights.items()}
    sign, limit = _SIGNS[op][turned], (form.offset if turned else -form.offset) + 0.0
    text = f"{weighted_sum(weights.items())} {sign} {limit:.10g}"
    (name, weight), *others = weights.items()
    factor = _factor(model, name)
    if others or weight != 1 or factor is TRUE or factor.op != "const" or not factor.value:
        return text
    return f"{text} (that is, [{name}] {sign} {limit / factor.value:.4g})"
