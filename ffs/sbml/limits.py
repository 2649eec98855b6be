"""What a file may cost. Each limit is far above real models, and stated in docs/models.md."""

MAX_BYTES = 256 * 2**20  # of a file, and of whatever an archive unpacks to
MAX_FILES = 100  # that one model includes, and that are looked into in an archive
MAX_XML_DEPTH = 500
MAX_FORMULA_DEPTH = 200  # once functions and rules are expanded
MAX_BRACKETS = 100  # nested, in a formula given as text
MAX_EXPANSION = 200_000  # operations that function calls may add, beyond...
EXPANSION_PER_REACTION = 200  # ...this many for each reaction
CONVERTER_BYTES = 4 * 2**30  # memory for translating Antimony or flattening a hierarchical model


def converter_seconds(characters: int) -> int:
    """Processor time for the same. Antimony's grows as the square of the text."""
    return min(5 + (characters // 5000) ** 2, 1800)
