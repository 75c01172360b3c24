"""What one server takes on. Each is well above what a school of 5,000 needs."""

UPLOAD_BYTES = 32 * 2**20
BALLOT_BYTES = 256 * 2**10
POLLS = 1000  # uploaded files count too
AGENTS = 50_000  # in a poll
GOODS = 2000
PREFERENCES = 3_000_000  # of a file that is taken into the tables
COLUMNS = 100
NAME_LENGTH = 300
CELL_LENGTH = 5000
STEPS = 100  # of the board, that can be undone
CHIPS = 8000  # on the board at once
SLIPS = 250  # on one page
RESTORED_BYTES = 2**30
SESSION_DAYS = 30

#: (the most at once, the most a second after that). A whole school may share one address.
ADDRESS_RATE = (30_000, 500.0)
BALLOT_RATE = (300, 10.0)
#: The same for wrong short codes, from one address and from all. Past that, each code waits its turn.
GUESS_RATE = (200, 5.0)
GUESS_RATE_OF_ALL = (2000, 50.0)
GUESS_SECONDS = 10.0  # the longest wait

LOCK_SECONDS = 5.0  # that a request waits while another program has the database

READERS = 2
READING_SECONDS = 120.0
CHECK_SECONDS = 10.0  # in which to find that the rules can be kept
READER_BYTES = 4 * 2**30

WORKERS = 2
SOLVE_SECONDS = 3600.0
WRITING_SECONDS = 300.0  # past the solve's time limit, before the worker is ended
WORKER_BYTES = 6 * 2**30
