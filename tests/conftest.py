pytest_plugins = ["tests.support.broker_fixtures"]
