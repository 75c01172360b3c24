"""Another name for `python -m lexnash.engine.warm_up`, which scripts may still use."""

import runpy

if __name__ == "__main__":
    runpy.run_module("lexnash.engine.warm_up", run_name="__main__")
