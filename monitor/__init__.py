"""woolwatch: emission monitoring and air-rule records for glass and mineral wool plants."""
