"""The sample cases. This is a package so that they are installed with the program."""

from pathlib import Path

FOLDER = Path(__file__).parent
MARKET_DAY = FOLDER / "market_day"
TEXTBOOK = FOLDER / "textbook"
