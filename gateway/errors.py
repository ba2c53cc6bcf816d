"""The failure that a user can mend."""


class Refused(Exception):
    """Input or a request that changed nothing. The message says what is wrong and what to do."""
