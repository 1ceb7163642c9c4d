"""Never runs on a unit: the collector and the dashboard."""
