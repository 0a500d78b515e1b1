pytest_plugins = ["tests.support.kafka", "tests.support.processes", "tests.support.servers"]
