"""The papers' tables and the noise study."""
