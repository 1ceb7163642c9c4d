"""The verdicts in letters that can be read from across the room."""

_LETTERS = {
    "A": (" #### ", "##  ##", "######", "##  ##", "##  ##"),
    "C": (" #####", "##    ", "##    ", "##    ", " #####"),
    "D": ("##### ", "##  ##", "##  ##", "##  ##", "##### "),
    "E": ("######", "##    ", "##### ", "##    ", "######"),
    "F": ("######", "##    ", "##### ", "##    ", "##    "),
    "I": ("##", "##", "##", "##", "##"),
    "L": ("##   ", "##   ", "##   ", "##   ", "#####"),
    "M": ("##    ##", "###  ###", "## ## ##", "##    ##", "##    ##"),
    "N": ("##   ##", "###  ##", "## # ##", "##  ###", "##   ##"),
    "O": (" #### ", "##  ##", "##  ##", "##  ##", " #### "),
    "P": ("##### ", "##  ##", "##### ", "##    ", "##    "),
    "R": ("##### ", "##  ##", "##### ", "## ## ", "##  ##"),
    "S": (" #####", "##    ", " #### ", "    ##", "##### "),
    "T": ("######", "  ##  ", "  ##  ", "  ##  ", "  ##  "),
    "V": ("##  ##", "##  ##", "##  ##", " #### ", "  ##  "),
}


def big(word: str, width: int, height: int) -> list[str]:
    """The rows of the word, as large as fits. Where no size does, it is plain text."""
    rows = [" ".join(parts) for parts in zip(*(_LETTERS[letter] for letter in word), strict=True)]
    scale = min(width // len(rows[0]), height // len(rows), 2)
    if scale < 1:
        return [word]
    wide = {ord("#"): "█" * scale, ord(" "): " " * scale}
    return [row.translate(wide) for row in rows for _ in range(scale)]
