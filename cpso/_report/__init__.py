"""Looking at a run from outside: its calls, how it stands, and the page that shows both."""
