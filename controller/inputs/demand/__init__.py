"""Files of requests and of request rates to a scenario's demand."""
