"""The queue with a server for everyone: a linear filter, alone or in a bank."""
