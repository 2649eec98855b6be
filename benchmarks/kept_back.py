"""Score the sampler on kinds of model that had no part in its development, against the master equation.

    python -m benchmarks.kept_back [NAME ...] [--seeds 1]

Each is sampled to 10% with `--method ffs` on one worker. A model that leads to a change of the sampler is no longer
kept back: move it to the tests, and write another.
"""

from __future__ import annotations

import ffs
from benchmarks.scoring import Tally, command_line

# Each has its Antimony, the first state and the second.
MODELS = {
    "quorum-sensing": (
        "species L = 3, A = 3; => L; 3 + 50 * A^3 / (34^3 + A^3); L => ; L; => A; 4 * L; A => ; 4 * A",
        "L <= 3 && A <= 3",
        "L >= 45 && A >= 45",
    ),
    "persisters": (
        "species N = 40, P = 4; N => 2 N; 2 * N; N => ; N * (1 + N / 40); N => P; 0.02 * N; P => N; 0.2 * P;"
        " P => ; 0.02 * P",
        "N >= 38 && P >= 3",
        "N + P <= 0",
    ),
    "epidemic-fade-out": (
        "species S = 40, I = 30; => S; 150; S => ; S; S + I => 2 I; 0.05 * S * I; I => ; 2 * I",
        "I >= 55",
        "I <= 0",
    ),
    "waning-immunity": (
        "species S = 50, I = 25, R = 75; S + I => 2 I; 0.02 * S * I; I => R; I; R => S; 0.33 * R",
        "I >= 25 && S <= 50",
        "I <= 0",
    ),
    "predator": (
        "species H = 30, P = 35; => H; 20; H => 2 H; H; H => ; H^2 / 60; H + P => 2 P; H * P / 30; P => ; P",
        "P >= 35",
        "P <= 0",
    ),
    "allee-effect": (
        "species N = 190; N => 2 N; 3 * N^2 / (40 + N); N => ; N * (1 + N / 130)",
        "N >= 190",
        "N <= 3",
    ),
    "microtubule-cap": (
        "species T = 20, G = 30; => G; 60; G => ; G; G => G + T; G / 3; T => ; T + piecewise(2, T >= 1, 0)",
        "T >= 18",
        "T <= 0",
    ),
    "calcium-spark": (
        "species C = 30, O = 0, Ca = 2; C => O; 0.05 * C * Ca^3 / 4000 + 0.002 * C; O => C; O;"
        " => Ca; 10 + 25 * O; Ca => ; 5 * Ca",
        "O <= 0 && Ca <= 2",
        "O >= 20",
    ),
    "camkii": (
        "species U = 5, P = 115; U => P; U * (0.01 + P / 120); P => U; 12 * P / (2 + P)",
        "P >= 106",
        "P <= 1",
    ),
    "histone-marks": (
        "species M = 44, U = 4, A = 2; U => M; U * (0.1 + M / 50); U => A; U * (0.1 + A / 50);"
        " M => U; M * (0.1 + A / 50); A => U; A * (0.1 + M / 50)",
        "M >= 40",
        "A >= 40",
    ),
    "methylation": (
        "species F = 30, H = 5, N = 1; H => F; H * (2 + F / 6); N => H; N * (0.02 + F^2 / 1300);"
        " F => H; 0.7 * F; H => N; H * (0.35 + N / 18)",
        "F >= 30",
        "N >= 33",
    ),
    "micro-rna": (
        "species M = 1, R = 20; => M; 20; M => ; 0.2 * M; => R; 35; R => ; 0.5 * R; M + R => ; 0.6 * M * R",
        "M <= 1 && R >= 25",
        "M >= 30",
    ),
    "toxin-antitoxin": (
        "species T = 1, A = 20; => T; 10; => A; 30 / (1 + (T / 12)^2); A => ; A; T + A => ; 0.5 * T * A;"
        " T => ; 0.3 * T / (1 + T / 40)",
        "T <= 1 && A >= 20",
        "T >= 60",
    ),
    "proofreading": (
        "species A = 2, B = 0, C = 0, W = 0; => A; 20; A => ; 10 * A; A => B; 0.2 * A; B => ; 10 * B;"
        " B => C; 0.2 * B; C => ; 10 * C; C => W; 0.2 * C; W => ; 0.01 * W",
        "W <= 0 && B + C <= 0",
        "W >= 5",
    ),
    "zero-order-cycle": (
        "species S = 97, P = 3; S => P; 8 * S / (1 + S); P => S; 10 * P / (1 + P)",
        "P <= 3",
        "P >= 90",
    ),
    "protease-queue": (
        "species A = 3, B = 3; => A; 4; => 3 B; 1; A => ; 10 * A / (2 + A + B); B => ; 10 * B / (2 + A + B)",
        "A + B <= 4",
        "A >= 45",
    ),
    "heteroplasmy": (
        "species W = 58, M = 2; W => M; 0.01 * W + W * M / 60; M => W; 1.4 * W * M / 60 + 0.02 * M",
        "M <= 1",
        "M >= 54",
    ),
    "double-strand-breaks": (
        "species D = 1, R = 8, B = 0; => D; 1; D + R => B; 0.3 * D * R; B => R; 0.3 * B",
        "D + B <= 3",
        "D >= 25",
    ),
    "competence": (
        "species K = 4, S = 15; => K; 3 + 120 * K^3 / (55^3 + K^3); K => ; K * (0.2 + 0.8 / (1 + S / 60));"
        " => S; 3 / (1 + (K / 30)^2); S => ; 0.2 * S",
        "K <= 4",
        "K >= 80",
    ),
    "brusselator": (
        "species X = 20, Y = 24; => X; 20; X => ; X; X => Y; 1.2 * X; 2 X + Y => 3 X; X * (X - 1) * Y / 400",
        "X >= 18 && X <= 22 && Y >= 22 && Y <= 27",
        "X >= 120",
    ),
    "polarity": (
        "species L = 40, R = 2, C = 18; C => L; C * (0.05 + L^2 / (300 + L^2) * 2.5); L => C; L;"
        " C => R; C * (0.05 + R^2 / (300 + R^2) * 2.5); R => C; R",
        "L >= 40",
        "R >= 40",
    ),
    "chirality": (
        "species L = 40, D = 0; L => 2 L; 2 * L; D => 2 D; 2 * D; => L; 0.2; => D; 0.2;"
        " L => ; L * (1 + L / 40); D => ; D * (1 + D / 40); L + D => ; L * D / 16",
        "L >= 40 && D <= 0",
        "D >= 40 && L <= 0",
    ),
    "feedforward-spike": (
        "species U = 10, Z = 10; => U; 2; U => ; 0.2 * U; => Z; 200 / (10 + U); Z => ; Z",
        "Z <= 10 && U >= 10",
        "Z >= 48",
    ),
    "bursty-repressor": (
        "species P = 60; => 6 P; 30 / (1 + (P / 42)^2); P => ; P",
        "P >= 60",
        "P <= 5",
    ),
    "viral-latency": (
        "species Off = 1, On = 0, T = 0; Off => On; Off * (0.01 + 0.02 * T^2); On => Off; 6 * On;"
        " => T; 12 * On; T => ; 0.5 * T",
        "T <= 0 && On <= 0",
        "T >= 36",
    ),
    "fitness-valley": (
        "species W = 50, A = 0, B = 0; W => A; 1e-6 * W + 0.8 * W * A / 50; A => W; W * A / 50;"
        " A => B; 1e-5 * A + 1.3 * A * B / 50; B => A; 0.8 * A * B / 50; W => B; 1.3 * W * B / 50;"
        " B => W; W * B / 50",
        "W >= 50",
        "B >= 25",
    ),
    "prion-curing": (
        "species S = 12, L = 12; S => L; 2 * S; L => 2 S; 2 * L / (1 + (S + L) / 40); S => ; 0.4 * S;"
        " L => ; 0.4 * L",
        "S + L >= 50",
        "S + L <= 0",
    ),
    "receptor-cluster": (
        "species F = 79, C = 1; F => C; 0.02 * F * (1 + C)^0.5; C => F; 4 * C^0.5 * exp(-C / 50)",
        "C <= 0",
        "C >= 60",
    ),
    "ribosome-collapse": (
        "species R = 40, E = 20; => R; 2.6 * R * E / (20 + E); R => ; R * (0.5 + R / 80); => E; 2 + R / 2;"
        " E => ; E",
        "R >= 75",
        "R <= 0",
    ),
    "saturated-repair": (
        "species X = 5, D = 4; => D; 0.4; D => ; 0.1 * D; => X; 3 + D / 2; X => ; 12 * X / (6 + X)",
        "X <= 4",
        "X >= 70",
    ),
}


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("names", nargs="*", help="of models (default: all)")
    parser.add_argument("--seeds", type=int, default=1, help="how many, from 1 on (default: 1)")
    arguments = parser.parse_args()
    tally = Tally()
    for name in arguments.names or MODELS:
        text, *states = MODELS[name]
        model = ffs.load(text)
        solved = ffs.switching_rate(model, *states, method="exact", error=0.01)
        assert solved.converged, name
        for seed in range(1, arguments.seeds + 1):
            tally.score(f"{name:21}", solved.mean_time, model, *states, seed, arguments.seconds)
    print(tally)


if __name__ == "__main__":
    main()
