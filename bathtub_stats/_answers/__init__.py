"""The one kind of answer: its best life, its draws, what its data saw, and its notes."""
