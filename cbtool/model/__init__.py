"""The problem and the result as frozen values. No input or output happens here."""
