"""What only a study has."""

from tccsettle.core.schema import SOURCE, Table, dollars, text

ASSUMES = "assumes"  # a last column of a study's statement
GUESSES = Table(
    "guesses",
    "A study's unreviewed guesses, each with the owners' outage and rating amounts that rest on it.",
    (
        text("feed", "The reference feed."),
        text("name", "The facility, location, constraint or other name that the guess is about."),
        dollars("dollars", "The charges and payments that rest on it, each taken as positive."),
        text("review", "Why it is a guess."),
        *SOURCE,
    ),
)
