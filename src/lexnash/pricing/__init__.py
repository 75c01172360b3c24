"""An agent's best bundle at given prices."""
