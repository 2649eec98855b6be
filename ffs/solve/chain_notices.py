"""What the user is told of the other long-lived states: which comes first, with what chance, and for how long."""

from __future__ import annotations

import math

import numpy as np

from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, number
from ffs.solve.chain import NEVER, log_outcomes
from ffs.solve.long_lived import FIRST
from ffs.solve.sampled_chain import Question, SampledChain


def what_comes_first(chain: SampledChain, question: Question) -> Notice:
    """Return the notice that gives each state which may come before the second, with its chance and its lifetime."""
    log_rates, start = chain.chain.log_rates, chain.names.index(question.starts[0])
    stays = []
    for name in chain.visited(question):
        state = chain.names.index(name)
        if name != FIRST:
            entered = math.exp(log_outcomes(log_rates, [state, *chain.last])[0][start, state])
            leaving = float(np.logaddexp.reduce(log_rates[state]))
            stay = f"lasts {number(math.exp(-leaving))}" if leaving > NEVER else "is not left"
            stays.append(
                f"{chain.describe(name)}, which {stay}"
                + f", with probability {chance(entered)}" * (entered > 0)
            )
    straight = float(np.logaddexp.reduce(log_rates[0, chain.last]))
    text = f"Before it reaches the second state, the model may enter {'; or '.join(stays)}. The answer counts that."
    if straight > NEVER:
        text += f" If nothing else could happen, the mean time would be {number(math.exp(-straight))}."
    return Code.INTERMEDIATES.notice(text)


def unimportant_states(chain: SampledChain) -> Notice:
    """Return the notice that lists the other states, none of which changes the answer."""
    others = listed(f"({state.written})" for name, state in chain.states.items() if name != FIRST)
    return Code.NEGLIGIBLE.notice(
        f"The model can also settle in {others}. That makes no difference to the answer."
    )


def chance(probability: float) -> str:
    """Write a probability so that one close to 1 keeps its digits."""
    return f"1 - {number(1 - probability)}" if 0.999 < probability < 1 - 1e-12 else number(probability)
