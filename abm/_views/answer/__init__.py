"""The sentences with which a run opens: what happened, and whether theory agrees."""
