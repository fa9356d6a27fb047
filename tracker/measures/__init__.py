"""How good a cover is, and how well two covers agree."""
