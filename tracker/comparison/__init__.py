"""The tracker beside other algorithms, round by round."""
