# With a ROS 2 sourced, the environment sees it. Otherwise it gets the ROS wheels.
PYTHON ?= python3
VENV ?= .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
# One of these processes runs the real-time tests, which mostly wait.
JOBS ?= 4
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
HAS_ROS := [ -n "$(ROS_DISTRO)" ] && $(BIN)/python -c "import rclpy" 2>/dev/null
# The tests start hundreds of Python processes, which must not each compile the package.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadgroup
# The wheels' marker from another environment would keep this one from finding its libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo drive test test-long test-all test-gazebo install lint bench half-made
.NOTPARALLEL:

demo: $(VENV)/has-package
	$(BIN)/ftc run mission_demo --until-settled --watch --out runs/demo
	@echo "To drive the same fleet yourself: make drive"

drive: $(VENV)/has-package
	$(BIN)/ftc run mission_demo --interactive --watch

# test/selection.py says which tests are long.
test: $(VENV)/has-test-tools
	$(PYTEST) -m "not slow and not long"

test-long: $(VENV)/has-test-tools
	$(PYTEST) -m "not slow and long"

test-all: $(VENV)/has-test-tools
	$(PYTEST) -m "not slow"

# docs/reference/commands.md says how to install Gazebo for these.
test-gazebo: $(VENV)/has-test-tools
	$(BIN)/python -m pytest test/ros/test_ros_gazebo.py

lint: $(VENV)/has-linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-test-tools
	@$(PIP) pyrvo
	$(BIN)/python -m benchmarks

install: $(VENV)/has-test-tools $(VENV)/has-linters

# An environment that lacks `ftc` is only half made, so it is installed again.
# Ubuntu 22.04's pip would build with the system's old setuptools, which leaves `ftc` out of bin/.
$(VENV)/has-package: setup.py $(if $(wildcard $(BIN)/ftc),,half-made)
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) $(VENV)
	@echo "Installing into $(VENV); this takes about a minute, once."
	@$(PIP) "pip>=23.1"
	@if $(HAS_ROS); then $(PIP) --editable .; else $(PIP) --editable ".[ros]"; fi
	@touch $@

$(VENV)/has-test-tools: $(VENV)/has-package
	@echo "Adding what the tests need to $(VENV), once."
	@if $(HAS_ROS); then $(PIP) --editable ".[bags,test,browser]"; \
	else $(PIP) --editable ".[bags,test,browser,irsim,mujoco]"; fi
	@touch $@

# mypy reads the types of rosbags.
$(VENV)/has-linters: $(VENV)/has-package
	@echo "Adding the linters to $(VENV), once."
	@$(PIP) --editable ".[bags,lint]"
	@touch $@
