"""Every notice and warning that the package can give, in one enumeration.

A code has a fixed name for scripts, a sentence that says what it means, and one that says what to do about it. The
place that gives a notice may word both more exactly, with the names and numbers at hand. The manual lists this table.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

_IMPORTANT = True  # the answer may be to another question than the one that was meant
_SIZE = "Check --system-size or --volume."
_READING = "--split or --one-way says which reading is meant."
_RUN_LONGER = "Let it run longer; if you gave an order parameter, leave it out so that one is learned."
_OTHER_SEED = "Try another seed, or --method exact."


class Code(StrEnum):
    """The name of a notice, with its `meaning`, its `remedy` if it needs one, and whether it is `important`."""

    meaning: str
    remedy: str
    important: bool

    def __new__(cls, name: str, meaning: str = "", remedy: str = "", important: bool = False) -> Code:
        code = str.__new__(cls, name)
        code._value_, code.meaning, code.remedy, code.important = name, meaning, remedy, important
        return code

    def notice(self, cause: str | None = None) -> Notice:
        """Return a notice that gives the `cause`, or else the code's meaning, and then the code's remedy."""
        return Notice(self, f"{cause or self.meaning} {self.remedy}".strip())

    # How the rate laws were read.
    SPLIT = "split", "A net law is split into a forward and a backward reaction.", "--one-way overrules that."
    ONE_WAY = "one-way", "A law that could be negative runs as written, as one reaction."
    IMPLICIT_SPECIES = (
        "implicit-species",
        "A difference such as Total - X is read as a count.",
        _READING,
        _IMPORTANT,
    )
    IMPLICIT_IN_NET_LAW = (
        "implicit-in-net-law",
        "A difference such as Total - X in a net law is read as a count.",
        _READING,
        _IMPORTANT,
    )
    AMBIGUOUS_SPLIT = (
        "ambiguous-split",
        "A law is split, but could also be one reaction.",
        _READING,
        _IMPORTANT,
    )
    IRREVERSIBLE_SPLIT = (
        "irreversible-split",
        "A law is split, although it is marked irreversible.",
        _READING,
        _IMPORTANT,
    )
    NET_LAW = (
        "net-law",
        "A law may be a net rate. Only stored results have this notice.",
        _READING,
        _IMPORTANT,
    )
    MASS_ACTION = "mass-action", "X^2 is read as X*(X - 1), and so on."
    TOO_FEW_MOLECULES = (
        "too-few-molecules",
        "A law is positive with too few molecules to react, so its reaction waits.",
        "Check whether --mass-action was meant.",
        _IMPORTANT,
    )
    FIRES_WHEN_EMPTY = "fires-when-empty", "A law stays positive when a reactant is gone.", "Check that law."
    NO_STOICHIOMETRY = "no-stoichiometry", "A stoichiometry is missing, and 1 is used."
    CONVERSION_FACTOR = (
        "conversion-factor",
        "A conversion factor multiplies the molecules that a reaction moves.",
    )
    RATE_RULES_AS_REACTIONS = (
        "rate-rules-as-reactions",
        "The terms of differential equations are read as reactions.",
        "If these are not the reactions that you mean, write yours in the file.",
        _IMPORTANT,
    )
    INPUT = "input", "A boundary species with a rate rule is an input, without noise."
    NOISELESS_SPECIES = (
        "noiseless-species",
        "A species with a rate rule is taken for an input, without noise.",
        "--rate-rules-as-reactions counts its molecules; to confirm this reading, make it a boundary species.",
        _IMPORTANT,
    )
    INTEGRATED = "integrated", "An input's rate rule is solved numerically."
    MODIFIER = "modifier", "A species stands on both sides of a reaction that also fires without it."
    UNREAD_MODIFIER = (
        "unread-modifier",
        "A species that can run out stands on both sides of a reaction whose law does not read it.",
        "If the reaction needs it, multiply the law by it.",
        _IMPORTANT,
    )
    DUMMY = "dummy", "A species stands for the empty set, and is not counted."
    COARSE_GRAINED = (
        "coarse-grained",
        "Fast reactions are held at equilibrium.",
        "--no-coarse-grain simulates them one by one.",
    )
    NOT_POOLED = "not-pooled", "Fast reactions that conserve several totals stay as they are written."
    NOT_FAST = (
        "not-fast",
        "Reactions are marked fast, but their own rates are low.",
        "If those rates are real, give --no-coarse-grain. If only their ratios are, make them all faster.",
        _IMPORTANT,
    )
    MEAN_OBSERVABLE = "mean-observable", "A rule is reported at the means of the fast species that it reads."
    UNREPORTED = "unreported", "A rule does not affect the dynamics, and cannot be computed."
    CONSTRAINTS = "constraints", "Constraints do not change the dynamics, and are not checked."
    DELAYS = "delays", "The model has delays. Before time zero all is as it starts, and nothing is pending."

    # How an archive, or another library's model, was read.
    SEDML_CHANGES = (
        "sedml-changes",
        "The archive's SED-ML changes the model, and those changes are not made.",
        "Make them with --set.",
        _IMPORTANT,
    )
    NOT_READ = (
        "not-read",
        "An annotation or a name suggests that another tool would simulate something else.",
        "Check that the SBML itself holds the whole model.",
        _IMPORTANT,
    )
    PRESENT_VALUE = (
        "present-value",
        "A value in a RoadRunner model no longer follows its initial assignment.",
        "If the assignment is meant, load the model's text, and give your changes with `set`.",
        _IMPORTANT,
    )
    DRAWN_ANEW = "drawn-anew", "A random initial value of a RoadRunner model is drawn anew for each run."

    # How amounts and sizes were read.
    SYSTEM_SIZE = "system-size", "One unit of amount stands for the given number of molecules."
    UNITS = (
        "units",
        "The file's units give the number of molecules.",
        "--system-size or --volume overrides that.",
    )
    WHICH_VOLUME = (
        "which-volume",
        "The model has several compartments, and --volume is taken for the largest.",
        "--volume ID=V says which compartment has that volume.",
        _IMPORTANT,
    )
    MOLES_AS_MOLECULES = "moles-as-molecules", "Amounts in moles are taken to count molecules.", _SIZE
    LOOKS_LIKE_CONCENTRATIONS = (
        "looks-like-concentrations",
        "The amounts count molecules, but look like concentrations.",
        _SIZE,
        _IMPORTANT,
    )
    ROUNDED = "rounded", "An initial amount is rounded to whole molecules.", _SIZE, _IMPORTANT
    ROUNDED_TOTAL = "rounded-total", "A total in a law is rounded to whole molecules.", _SIZE, _IMPORTANT
    VOLUME = (
        "volume",
        "A compartment's size is not 1, so amounts and concentrations differ.",
        "Check which of the two each number is.",
        _IMPORTANT,
    )
    SET_AMOUNT = (
        "set-amount",
        "--set X is in the model's unit of amount.",
        "--set [X] sets a concentration.",
        _IMPORTANT,
    )
    NO_INITIAL_AMOUNT = (
        "no-initial-amount",
        "A species has no initial amount, and 0 is used.",
        "--set gives another.",
        _IMPORTANT,
    )
    NO_SIZE = "no-size", "A compartment has no size, and 1 is used.", "--set gives another."
    NOTHING_CAN_FIRE = (
        "nothing-can-fire",
        "No reaction can fire from the starting state, so every count stays as it is.",
        "Check the initial amounts and the rate constants; --set ID=VALUE changes them.",
    )

    # How conditions and names were read.
    IN_MOLECULES = "in-molecules", "A condition on a concentration is converted to molecules."
    CONDITION_UNITS = (
        "condition-units",
        "A condition may mix molecules and concentrations.",
        "A species counts molecules, and [X] is a concentration.",
        _IMPORTANT,
    )
    FRACTIONAL_THRESHOLD = (
        "fractional-threshold",
        "A condition compares a count with a fraction.",
        _SIZE,
        _IMPORTANT,
    )
    LOG_BASE = "log-base", "log(x) is taken to base 10, as in SBML.", "Write ln(x) or log10(x).", _IMPORTANT
    NAME_CLASH = (
        "name-clash",
        "A word is one quantity's id and another's name.",
        "Write the id that is meant.",
        _IMPORTANT,
    )
    NAMES = "names", "An id differs from the name that the file gives to it."
    RENAMED = "renamed", "A column is renamed, since its name is already in use."

    # How inputs in time were read.
    PROTOCOL = (
        "protocol",
        "The result holds after the model's last step in time.",
        "`python -m ffs probability` covers the steps too.",
        _IMPORTANT,
    )
    PERIODIC = "periodic", "The input repeats, and results are averaged over its period."
    RANDOM_START = (
        "random-start",
        "Random initial values are forgotten before a flip, so one fixed outcome is the start.",
    )

    # What the search for states found.
    SHORT_LIVED = "short-lived", "A state is shallow or soon left, so its times depend on its condition."
    UNSETTLED = "unsettled", "The search is incomplete, and may have missed a state.", "Give it more time."
    NOISE_MADE = (
        "noise-made",
        "A state is made by noise alone: the rate equations have no stable point there.",
    )
    NOT_FROM_START = (
        "not-from-start",
        "The initial amounts cannot reach a state, though it has their conserved totals.",
    )
    MOVED_START = (
        "moved-start",
        "The initial amounts lie in another basin, so the run starts inside the first state.",
    )
    DEAD_START = (
        "dead-start",
        "No reaction can fire from the initial amounts, so the search began from other amounts with the same "
        "conserved totals.",
    )

    # How an answer was computed.
    PLAIN_SIMULATION = (
        "plain-simulation",
        "Passages are frequent enough for plain simulation, so that was used.",
    )
    STEERED = (
        "steered",
        "Trials were biased toward the target (importance sampling), and weighted so that the result stays exact.",
    )
    SPECTATORS = "spectators", "Species on which nothing that is asked depends are left out."
    LUMPED = "lumped", "Species that matter only through their total are sampled as one, which is exact."
    ROUND_TRIPS = (
        "round-trips",
        "Each spell of fast binding is taken as one event, which leaves the mean time exact.",
    )
    FAST_BINDING = (
        "fast-binding",
        "Fast binding is slowed, and the result is extrapolated to its own speed. The error includes that.",
        "--no-coarse-grain simulates it as it is.",
    )
    RETUNED = "retuned", "An order parameter was in doubt, so another was learned afresh."
    INTERMEDIATES = (
        "intermediates",
        "The model may enter another long-lived state first. The answer counts that, and all that follows from it.",
        "",
        _IMPORTANT,
    )
    NEGLIGIBLE = (
        "negligible",
        "The model has further long-lived states, which make no difference to the answer.",
    )
    INDEPENDENT_PARTS = (
        "independent-parts",
        "Independent parts of the model were sampled apart, and then combined.",
    )
    FROM_LIFETIMES = "from-lifetimes", "This time is worked out from the lifetimes and exits of the states."
    LONG_DEADLINE = "long-deadline", "The probability is worked out from a rate, since the deadline is long."
    HOLDS_AT_START = "holds-at-start", "The condition holds at the start, so its probability is 1."
    UNREACHABLE = "unreachable", "The condition cannot hold by the deadline, so its probability is 0."
    NO_RETURN = (
        "no-return",
        "The way back was not found or followed whole, so the first state is entered as at the start.",
    )
    NO_PATHS = (
        "no-paths",
        "No transition path is given: drawing one would take too many reactions, or too much memory.",
    )
    NO_MECHANISM = (
        "no-mechanism",
        "The mechanism was asked for, but this result has no transition paths to tell it from.",
        "Try --method ffs, with time to spare.",
    )
    NO_PARAMETERS = (
        "no-parameters",
        "The model has no parameters.",
        "Give its constants names, to learn which set the mean time.",
    )
    NO_SENSITIVITIES = (
        "no-sensitivities",
        "The sensitivities could not be found.",
        "Compare values with `python -m ffs sweep`.",
        _IMPORTANT,
    )
    NONLINEAR = (
        "nonlinear",
        "The linear estimate fails within the uncertainty of the parameters.",
        "`python -m ffs sweep` shows the whole curve.",
        _IMPORTANT,
    )
    NO_SUCH_VALUE = (
        "no-such-value",
        "No value of the parameter was found that gives the wanted time.",
        "Adjust another parameter; --sensitivities ranks them.",
    )
    NO_DERIVATIVE = (
        "no-derivative",
        "The answer has no derivative in a parameter, or the method cannot see it.",
        "Compare values with `python -m ffs sweep`.",
    )
    FIRST_ESTIMATE = (
        "first-estimate",
        "Least action gives a time at once, but short of the error target, so the passage is sampled too.",
        "--method action gives the first estimate alone.",
    )
    NEVER_FLIPS = (
        "never-flips",
        "Molecular noise alone will not flip this switch.",
        "If it does flip in cells, look for a signal, or for noise from outside the model.",
        _IMPORTANT,
    )
    RECROSSING = (
        "recrossing",
        "Most passages fall straight back, so flips that last are rarer.",
        "If those are meant, give --to a stricter condition, such as one that also bounds a slow species.",
        _IMPORTANT,
    )

    # Why an answer falls short of its error target.
    OUT_OF_TIME = "out-of-time", "The time ran out before the error target was met.", "Raise --max-seconds."
    FEW_ANCESTORS = "few-ancestors", "The result rests on few independent paths.", _RUN_LONGER
    DOMINANT_REPLICATE = "dominant-replicate", "One replicate carries much of the sum.", _RUN_LONGER
    NO_PASSAGE = (
        "no-passage",
        "No trial reached the target, so there is no estimate. That does not prove it out of reach.",
        _RUN_LONGER,
    )
    NOT_CONVERGING = (
        "not-converging",
        "The error target would take many times the work foreseen.",
        "If you gave an order parameter or --method plain, leave that out. Otherwise try another seed.",
    )
    TRUNCATED = (
        "truncated",
        "More states and shorter time steps do not bring the error to its target.",
        "Give a larger --error.",
    )
    TOO_LARGE = (
        "too-large",
        "The model cannot be solved exactly.",
        "Sample it with --method ffs, or leave the method out.",
    )
    APPROXIMATE = (
        "approximate",
        "The time comes from least action, whose error here is above the target.",
        "Sample it with --method ffs, or give a larger --error.",
    )
    NO_LEAST_ACTION = (
        "no-least-action",
        "Least action does not apply.",
        "Sample it with --method ffs, or leave the method out.",
    )
    TOO_LONG = (
        "too-long",
        "One trajectory would take too many events to reach the deadline.",
        "Give an earlier deadline, mark fast reactions, or check whether counts grow without bound.",
    )
    TOO_RARE = (
        "too-rare",
        "The chance is below the least that is resolved, but it is not proved to be 0.",
        "Check that the condition can hold, or give a later deadline.",
    )
    RARE_EXIT = (
        "rare-exit",
        "The exits of a state are not known well enough for the error target.",
        "Compute this passage by itself, with --from and --to.",
    )
    DOUBTFUL_LIFETIME = (
        "doubtful-lifetime",
        "The time rests on a lifetime that has a warning.",
        "See that warning.",
    )

    # Why an answer cannot be trusted, or does not exist.
    HIDDEN_DECISION = (
        "hidden-decision",
        "Through a delay, a passage can be decided before any count shows it, and sampling then misses paths.",
        "Ask for the condition that sets the delay off, with the counts as they are, or use --method plain.",
    )
    POOR_ORDER_PARAMETER = (
        "poor-order-parameter",
        "The order parameter may miss the paths that matter.",
        _OTHER_SEED,
    )
    INCONSISTENT = (
        "inconsistent",
        "The result disagrees with tuning, or with an earlier attempt.",
        _OTHER_SEED,
    )
    SLOW_VARIABLE = (
        "slow-variable",
        "Something in the first state settles too slowly to simulate, and may change before a passage.",
        "Make it part of the states' conditions, and compute the passages between those; or use --method exact.",
    )
    NOT_METASTABLE = (
        "not-metastable",
        "The model drifts out of the first state, so the time is no switching rate.",
        "`python -m ffs states` says which states are metastable.",
    )
    THIRD_STATE = (
        "third-state",
        "There is a long-lived state outside both.",
        "Include it in one of the two states, or compute the passages into and out of it.",
    )
    ABSORBING_STATE = (
        "absorbing-state",
        "The model can reach states from which there is no way on.",
        "Include those in the second state.",
    )
    GROUPED_VALUES = "grouped-values", "Each probability of a sampled landscape is that of a range of values."
    UNFIRED = (
        "unfired",
        "A reaction is so rare that a sampled landscape lacks what follows it.",
        "--method exact has no such limit.",
    )
    LEADS_AWAY = (
        "leads-away",
        "The model drifts away, and the landscape is its distribution until then.",
        "Start it elsewhere with --set to see the rest.",
    )
    START_NOT_REACHED = (
        "start-not-reached",
        "The first state is not reached from the initial amounts.",
        "Check its condition, or start the model in it with --set.",
    )
    TARGET_NOT_REACHED = "target-not-reached", "The target is not reached.", "Check its condition."
    NO_FLUX = (
        "no-flux",
        "No trajectory crossed the first interface.",
        "Give an order parameter that moves in the first state or a lower first interface, or give neither.",
    )

    # What happened to a run.
    SLOW = (
        "slow",
        "This is taking a while: every reaction is simulated, and large counts or fast reactions make many.",
        "Ctrl-C stops it, and a smaller --until shows whether a count is growing without bound.",
    )
    NO_WORKERS = "no-workers", "The cluster has no workers yet, so the run waits for them."
    TIGHTER_RESULT = (
        "tighter-result",
        "The folder already holds a result with a smaller error, so that is given.",
    )
    SUPERSEDED_RESULT = (
        "superseded-result",
        "A stored result comes from another reading of the model, and is set aside.",
    )
    DAMAGED_RESULT = (
        "damaged-result",
        "A stored result is cut short or changed, and is made anew from the checkpoints.",
    )
    DAMAGED_CHECKPOINT = (
        "damaged-checkpoint",
        "A checkpoint is cut short or changed, and its work is done again.",
    )
    OTHER_VERSION = "other-version", "The checkpoints were made by another version, so the run starts afresh."


_IMPORTANT_NAMES = {code.value for code in Code if code.important}


@dataclass(frozen=True)
class Notice:
    """Something that the user should know.

    Attributes:
        code: A fixed name for scripts, such as "out-of-time".
        message: The cause and the remedy.
    """

    code: str
    message: str

    def __post_init__(self) -> None:
        # Scripts get plain text, which any library can store.
        object.__setattr__(self, "code", str(self.code))

    @property
    def important(self) -> bool:
        """Whether the answer may be to another question than the one that was meant."""
        return self.code in _IMPORTANT_NAMES

    def line(self) -> str:
        """Return the notice as the commands print it."""
        return f"{'IMPORTANT ' * self.important}notice [{self.code}]: {self.message}"

    def to_json(self) -> dict[str, Any]:
        """Return the notice as it stands in the output of `--json`."""
        return {"code": self.code, "message": self.message, "important": self.important}


Notify = Callable[[Notice], None]  # tells the user at once, while a call is still running
