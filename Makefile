# With a ROS 2 sourced, the environment sees it. Otherwise it gets the ROS wheels.
PYTHON ?= python3
VENV ?= .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
# One of these processes runs the real-time tests, which mostly wait.
JOBS ?= 4
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The wheels' marker from another environment would keep this one from finding its libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test install lint bench

demo: install
	$(BIN)/ftc run mission_demo --until-settled --watch --out runs/demo

# The tests start hundreds of Python processes, which must not each compile the package.
test: install
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadgroup -m "not slow"

install: $(VENV)/installed

# An environment that lacks `ftc` is only half made, so it is installed again.
$(BIN)/ftc:

# Ubuntu 22.04's pip would build with the system's old setuptools, which leaves `ftc` out of bin/.
$(VENV)/installed: setup.py $(BIN)/ftc
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) $(VENV)
	@echo "Installing into $(VENV); this takes a minute or two, once."
	@$(PIP) "pip>=23.1"
	@if [ -n "$(ROS_DISTRO)" ] && $(BIN)/python -c "import rclpy" 2>/dev/null; \
	then $(PIP) --editable ".[bags,test,browser]"; \
	else $(PIP) --editable ".[ros,bags,irsim,mujoco,test,browser]"; fi
	@$(PIP) ruff mypy types-PyYAML
	@touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	@$(PIP) pyrvo
	$(BIN)/python -m benchmarks
