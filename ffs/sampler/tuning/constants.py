"""The constants that trade one cost of sampling against another. None can bias a result that converges.

They were chosen together on the looped λ lysogen, `models/hard/` and the tuning seeds of `benchmarks.suite`. Where
a comment gives no evidence, the first reasonable value was kept.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ffs.sampler.committor.settings import FitSettings

# With a tenth of the damping and `across` at 1.5, λ's committor grew false slopes that its trials then climbed.
# With a tenth of `equation_weight`, its first fits flickered with fast binding.
_FIT = FitSettings(
    rows=2000,
    variables=160,
    sweeps=4,
    least_gain=0.5,
    steps=8,
    td_lambda=0.6,
    cell_trials=25,
    most_rise=2.0,
    most_fall=1.0,
    outlier_excess=3.0,
    equation_weight=1.0,
    damping=0.02,
    flat=10.0,
    flat_if_frequent=0.5,
    flat_if_fast=0.003,
    across=0.2,
)
# After a sound round those guards only keep the committor narrow. Under them, that of BioModel 435 underrated a
# twentieth of the passages by e^4 to e^11, and times came out twice too long. With these it is e^1 to e^2.
_SOUND_FIT = replace(_FIT, damping=0.002, most_rise=20.0, equation_weight=3.0, off_path_share=0.7)


@dataclass(frozen=True)
class Constants:
    # Plain simulation is used where a passage takes fewer of the basin's memories, or fewer events, than these.
    plain_memories: float = 50
    plain_events: float = 2e5
    plain_variables: float = 20  # that double those events. λ's tuning takes as long as 100 passages of 1e7
    # Events. A survey waits the first for a slow switch, and up to the second once that is known to matter.
    # Waiting at once took 200 times the events on slow-promoter.ant, whose slow switch is the passage itself.
    longest_memory: float = 3e4
    longest_wait: float = 1e7

    pilot_trials: int = 96  # of a stage
    pilot_step: float = 1.1  # in ln(probability)
    # In standard deviations of the basin. A narrower weight window ends trials for a mere flicker, so that only fast
    # variables climb. With none, BioModel 318's rate was too low by over e^600, with this by e^11, and with 2 by e^2.
    # Pilots take twice the events for each unit.
    pilot_leeway: float = 1.0
    # A pilot's climb is merely slow if the first share of a stage's trials do not fall back, and the second still wait.
    undecided: float = 0.95
    lingering: float = 0.3
    # More than a pilot overrates a rate, which was seen to be 4e4. But one that follows a brief excursion counts each
    # as a fresh try, which overrated a weakly looped λ by 4 times the events of its memory.
    pilot_excess: float = 1e6
    excess_memories: float = 100
    pilot_shortfall: float = 300  # a factor. One that followed a growing lineage was 100 times too low
    probe_shortfall: float = 0.25  # a power of its gain. Probes that gained e^20 were 100 times too low
    pilot_power: float = 2.0  # to which one may raise a route's chance. BioModel 435 gave e^-167 for e^-97
    # A pilot's events times the reactions, below which further ones start from rare reactions without being probed.
    # Probes alone missed a brief opening of a promoter beside a busy species. λ is at 1e10.
    cheap_pilot: float = 2e9
    excursion_trials: int = 16
    excursion_step: float = 3.0
    excursion_memories: float = 1600  # of work, for them all
    directions: int = 12  # the most that excursions follow, each both ways
    negligible: float = 0.01  # a route's share of the rate
    minor: float = 0.05  # the share below which a route is learned only roughly
    underrated: float = 2.5  # by how much, in ln q, the known routes must misjudge another

    first_interface: float = 0.8  # a quantile of the basin: far enough from the core for cycles to differ
    # In ln q, from the basin's median to the core's edge, and on to the first interface. Cycles through smaller
    # changes say nothing, and those near the kernel's rounding made one time four times too long.
    least_gap: float = 0.05
    spacing: float = 1.5  # of interfaces, in ln q
    last_interface: float = 4.0  # nearly all succeed from there, so few need go the long way to the target
    # Few trials teach the committor near the barrier. There, λ's cost was least with this caution, and twice that
    # with no bias. Lower down, any caution raised it.
    barrier: float = -6.0
    late_caution: float = 0.3
    timed_depth: float = 4.0  # biased trials seldom fall back, so plain cycles time all that is shallower
    below_start: float = 5.0  # before a deadline, trials that sink further in ln q are no longer thinned
    # Under the full bias, λ's first rounds climbed the false slopes of a rough committor, and mostly died there.
    caution: float = 0.5
    longest_cycle: float = 20  # memories, on average, that a cycle waits for the first interface
    fewest_openings: float = 0.3  # rare first jumps, for each trial of stage 0. The true committor gives 20
    renewals: float = 128  # of a trial's factors, in a memory

    # A round's batch. With 50 trials to a stage, λ's rounds mostly died on the way.
    round_events: float = 3e6
    usual_trials: int = 18  # where that takes more events
    fewest_trials: int = 14
    most_trials: int = 250
    # After two rounds, a near-critical lineage of mutants seemed settled at a time two or three times too long.
    fewest_cheap_rounds: int = 3
    fewest_cycle_rounds: int = 7  # only trials teach what a draw is worth, such as a long cycle, and slowly
    cheap_events: float = 1e7
    most_rows: int = 9000  # of a fit
    draft_sweeps: int = 2  # with more, the fit follows the accidents of one pilot
    # More variables give false slopes more room. With the milder ceilings, half of the rounds died in a seed of λ.
    wary_variables: int = 50
    most_rounds: int = 14
    leniency: float = 0.3  # in ln(rate), for each round beyond five: rates scatter more than stages show
    hopeless: float = 5.0  # in ln(rate), below what is negligible
    sound_variance: float = 0.1  # of a round whose measured cost may be held against later ones
    # Rounds grow while their relative variance is above the first. Near 1, a strongly looped λ made no progress.
    noisy_round: float = 0.45
    most_effort: float = 8.0
    far_short: float = 3.0  # of a round whose rate, as a logarithm, shows that its committor is poor
    # And of a pilot that completed a dead round, if it is not to be learned from. With 3, eight of λ's died in a row.
    useless: float = 25.0
    widening: float = 1.0  # learning goes on while a fit raises ln q by this much beside the trials' way
    # And while it breaks the backward equation at this share of states. On 30 problems, good committors had 0 to 2%.
    # Those of a lineage of mutants that lost half of the rate, and seemed precise, had 34 to 72%.
    misfit: float = 0.03
    # In ln(rate), beyond three standard errors: by how much a round may be too high, and too low. A few in 100 runs
    # exceed these by chance, which costs them a second attempt.
    luck: float = 0.3
    shortfall: float = 0.8
    kept_rounds: int = 3  # that are fitted to
    leak: float = 5.0  # learning goes on while the committor overrates some stage by more than this, in ln q
    surprise: float = 0.4  # or underrates the whole: a rate that is still rising can rise slowly
    tuning_share: float = 0.2  # and until it has taken this share of the events that 10% will need,
    cheap: float = 3e5  # unless events x relative variance is below this

    batch_variance: float = 0.1  # small enough for a batch's own errors not to compound
    batch_events: float = 2e6  # large enough for the kernel, not Python, to take the time
    burn_in: int = 3  # memories. Entries are unusual in the slow variables, and this leaves 5% of that
    usual_cycles: int = 7  # of a replicate, whose start costs as much as three
    segment_cost: float = 40  # of starting a trial, in events
    biased_cost: float = 2.0  # of a biased event, beside a plain one. It is 2 to 3 on λ and on small models
    least_variance: float = 0.05  # of a trial: a stage cannot see what the committor overlooks

    fit: FitSettings = _FIT
    sound_fit: FitSettings = _SOUND_FIT


CONSTANTS = Constants()
