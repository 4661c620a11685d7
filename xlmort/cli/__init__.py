"""The xlmort command."""
