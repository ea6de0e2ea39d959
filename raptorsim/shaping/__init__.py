"""Distribution matchers: from bits to amplitudes of which the small ones are likelier, and back."""
