"""The one failure of this layer that the user can mend."""


class CannotRender(Exception):
    """Its text continues 'The PDF was not made: ', and says what to do."""
