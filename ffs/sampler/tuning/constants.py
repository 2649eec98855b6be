"""These constants set the schedule of tuning. Each trades one cost against another, and none changes a result's mean.

They were chosen on the looped λ lysogen, `models/hard/` and the tuning seeds of `benchmarks.suite`. Where a comment
gives no evidence, the first reasonable value was kept. The sizes within one algorithm stand beside that algorithm.
"""

from __future__ import annotations

from dataclasses import replace

from ffs.sampler.committor.settings import FitSettings

# --- Plain simulation or splitting

# Plain simulation is used where a passage takes fewer correlation times, or fewer events, than these. With less, tuning
# would cost more than it saves.
PLAIN_CORRELATION_TIMES = 50
PLAIN_EVENTS = 2e5
# The variables at which those events double, since fits grow dearer. λ's tuning takes as long as 100 passages of 1e7.
PLAIN_VARIABLES = 20

# --- The survey

# The events for which a survey waits for a slow variable: at first, and once that is known to matter. Waiting at once
# took 200 times the events on slow-promoter.ant, whose slow variable is the passage itself.
FIRST_WAIT = 3e4
LONGEST_WAIT = 1e7

# --- Pilots

PILOT_TRIALS = 96  # of a stage. With fewer a pilot loses its way more often, and more cost in proportion
PILOT_STEP = 1.1  # the fall in ln(probability) from one of its interfaces to the next
# The narrowest weight window, in standard deviations of the basin. A narrower one ends trials for mere noise, so that
# only fast variables climb. With none, BioModel 318's rate was too low by over e^600, with this by e^11, and with 2 by
# e^2. Pilots take twice the events for each unit.
PILOT_WINDOW = 1.0
# The factor by which a pilot may overrate a rate. 4e4 was seen, and a weakly looped λ reached 1e6. If learning finds
# less than that allows, it has lost the route.
PILOT_EXCESS = 3e7
# The factor by which a pilot from a detour may underrate a rate. One that followed a growing lineage was 100 times
# too low. A larger factor has more routes learned that turn out to be negligible.
PILOT_SHORTFALL = 300
# The power to which a pilot from the basin may raise a route's chance. BioModel 435 gave e^-167 for e^-97.
PILOT_POWER = 2.0

# --- Other routes

NEGLIGIBLE = 0.01  # the share of the rate below which a route is left out
MINOR = 0.05  # the share of the rate below which a route is learned only roughly
UNDERRATED = 2.5  # by how much, in ln q, the known routes must underrate a way for it to count as another
CLIMB_DIRECTIONS = 12  # the most quantities that exploratory climbs follow, each both up and down
CLIMB_TRIALS = 16  # of a stage of such a climb
CLIMB_STEP = 3.0  # the fall in ln(probability) in such a stage
CLIMB_WORK = 1600  # correlation times, for all the climbs together. More lets them climb further
# Probes that gained a factor g are taken to have fallen short by g to this power. Those that gained e^20 were 100
# times too low.
PROBE_SHORTFALL = 0.25
# A pilot's events times the reactions, below which further pilots start from rare reactions without being probed.
# Probes alone lost the opening of a promoter in about one run of forty. λ is at 1e10.
CHEAP_PILOT = 2e9

# --- The plan

FIRST_INTERFACE = 0.8  # a quantile of the basin. A higher one makes excursions longer, and less alike
# The least step in ln q from the basin's median to the core's edge, and from there to the first interface. Steps near
# the kernel's rounding made one time four times too long.
LEAST_GAP = 0.05
SPACING = 1.5  # of interfaces, in ln q. Closer ones resample more often, and start more trials
# The last interface is this logit of q. Nearly all succeed from there, so few need go the long way to the target.
LAST_INTERFACE = 4.0
# From this logit of q on, few trials teach the committor, and this share of the bias is left out. λ's cost was least
# so, and twice that with no bias there. Lower down, leaving any out raised it.
BARRIER = -6.0
LATE_CAUTION = 0.3
# The share of the bias that is left out while a committor is rough. Under the full bias, λ's first rounds climbed
# false slopes, and mostly died there.
CAUTION = 0.5
# Biased trials seldom fall back, so the flux run times each excursion up to this far in ln q above the first interface.
TIMED_DEPTH = 4.0
BELOW_START = 5.0  # before a deadline, a trial that sinks this far in ln q is no longer put to roulette
# After this many correlation times, on average, an excursion ends short of the first interface.
EXCURSION_WAIT = 20
RENEWALS = 128  # of a trial's bias in a correlation time. With fewer it goes stale, and more slow the kernel

# --- Rounds of learning

ROUND_EVENTS = 3e6  # of each of a round's two batches, unless its usual trials take more
# The usual, the fewest and the most trials of a stage. With 50 at most, λ's rounds mostly died on the way.
USUAL_TRIALS, FEWEST_TRIALS, MOST_TRIALS = 18, 14, 250
MOST_EFFORT = 8.0  # the factor by which noisy rounds may grow
# Until a route has taken this many events, rounds are cheap, and so more is asked of them.
CHEAP_EVENTS = 1e7
# The relative variance of a precise round, which cheap ones must reach. Dear ones grow only above the second: near 1,
# a strongly looped λ made no progress.
PRECISE_VARIANCE, NOISY_VARIANCE = 0.1, 0.45
# The fewest cheap rounds. After two, a near-critical lineage seemed settled at a time two or three times too long.
FEWEST_ROUNDS = 3
# Only trials teach what a draw does to q, such as that of a long cell cycle, and they do so slowly.
FEWEST_ROUNDS_WITH_AGES = 7
MOST_ROUNDS = 14
# The least events of learning, as a share of those for an error of 10%. With less, λ took half as long again.
TUNING_SHARE = 0.2
KEPT_ROUNDS = 3  # that are fitted to. More give the fit more trials, but from worse committors
# A round whose ln(rate) is this far from its committor's forecast, or from the best, shows that committor to be poor.
FAR_SHORT = 3.0
# In ln(rate). A pilot that completes a dead round is learned from unless it is this far below the best. With 3, eight
# of λ's rounds died in a row.
USELESS = 25.0
# Learning goes on while the committor overrates some stage by the first, or underrates the whole by the second, in
# ln q. That is small, since a rate that is still rising can rise slowly.
OVERRATING, UNDERRATING = 5.0, 0.4
# This much is added to the second for each round beyond five, since rates scatter more than stages show.
LENIENCY = 0.3
# The share of states at which a committor may break the backward equation. On 30 problems, good ones had 0 to 2%.
# Those that lost half of a lineage's rate, and seemed precise, had 34 to 72%.
MISFIT = 0.03
# In ln(rate), beyond three standard errors: by how much a round may be above the result, and below it. A few runs in
# 100 exceed these by chance, which costs them a second attempt.
ROUND_EXCESS, ROUND_SHORTFALL = 0.3, 0.8

# --- Batches

BATCH_VARIANCE = 0.1  # relative. It is small enough for the errors of a batch's stages not to compound
BATCH_EVENTS = 2e6  # the fewest, so that the kernel takes the time and not Python
BURN_IN = 3  # correlation times. Entries are unusual in the slow variables, and this leaves 5% of that
USUAL_EXCURSIONS = 7  # of a replicate, whose start costs as much as three
SEGMENT_COST = 40  # of starting a trial, in events
BIASED_COST = 2.0  # of a biased event, in plain ones. It is 1.5 to 3 on λ and on small models
LEAST_VARIANCE = 0.05  # that a trial is taken to have, since a stage cannot see what the committor overlooks
# The events times relative variance from which the committor is fitted again during production. Below it, the fits
# would cost more than they save.
REFIT_COST = 1e6

# --- The fit

# With a tenth of the damping and `across` at 1.5, λ's committor grew false slopes that its trials then climbed.
# With a tenth of `equation_weight`, its first fits flickered with fast binding.
FIT = FitSettings(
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
# After a sound round those safeguards only keep the committor narrow. Under them, that of BioModel 435 underrated a
# twentieth of the passages by e^4 to e^11, and times came out twice too long. With these it is e^1 to e^2.
SOUND_FIT = replace(FIT, damping=0.002, most_rise=20.0, equation_weight=3.0, off_path_share=0.7)
# With more variables than this, the safeguards stay. Without them, half of the rounds died in a seed of λ.
WARY_VARIABLES = 50
MOST_ROWS = 9000  # of a fit, where paths are long. More made λ's committor no better
INITIAL_SWEEPS = 2  # of the fit to a pilot. With more, it follows the accidents of that pilot
# The sweeps of a fit during production. On λ it then takes about as long as the batch that runs beside it.
REFIT_SWEEPS = 6
