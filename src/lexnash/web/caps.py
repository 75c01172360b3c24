"""What one server takes on. Each is well above what a school of 5,000 needs."""

UPLOAD_BYTES = 32 * 2**20
BALLOT_BYTES = 256 * 2**10
POLLS = 1000  # uploaded files count too
AGENTS = 50_000  # in a poll
GOODS = 2000
NAME_LENGTH = 300

#: (the most at once, the most a second after that). A whole school may share one address.
ADDRESS_RATE = (30_000, 500.0)
BALLOT_RATE = (300, 10.0)

LOCK_SECONDS = 5.0  # that a request waits while another program has the database

READERS = 2
READING_SECONDS = 120.0
READER_BYTES = 4 * 2**30

WORKERS = 2
SOLVE_SECONDS = 3600.0
WRITING_SECONDS = 300.0  # past the solve's time limit, before the worker is ended
WORKER_BYTES = 6 * 2**30
