"""The web app: routes and pages over the library. Only `lexnash serve` and the routes of /api are public."""
