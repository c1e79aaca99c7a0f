"""Which tests `make test` leaves to `make test-long`, to end within five minutes on two cores.

A test is long if it uses the `lab` fixture or is under an entry of LONG, unless it is in QUICK.
`pytest -m "not long" --durations 30` shows what to move when the quick run has grown.
"""

# Modules, and single tests.
LONG = """
cli/test_drill_command.py
control/test_collision_avoidance.py
control/test_lag.py
control/test_traffic.py
control/test_walls.py
planning/test_compare.py
planning/test_plan.py
planning/test_plan_missions.py
report/test_figures.py
report/test_live_browser.py
report/test_report_browser.py
robot/test_clock_faults.py
robot/test_fleet_faults.py
robot/test_laws_and_leaders.py
robot/test_lidar.py
robot/test_live_orders.py
robot/test_motion_check.py
robot/test_odd_pose_streams.py
robot/test_on_maps.py
robot/test_own_faults.py
robot/test_unseen_motion.py
ros/test_launch.py
ros/test_ros_namespaces.py
sim/test_connect.py
sim/test_drills.py
sim/test_missions.py
sim/test_motion.py
sim/test_stiff_solver.py
sim/test_workers.py
"""

# What stands for those in the quick run. Of a test with parameters, only the first case does.
QUICK = """
cli/test_drill_command.py::test_a_clean_drill_says_so_and_leaves_no_file
control/test_collision_avoidance.py::test_robots_settle_without_touching
control/test_lag.py::test_the_learnt_lag_is_the_dead_time_plus_the_age_of_the_pose
control/test_lag.py::test_a_robot_tracked_off_its_axle_comes_to_rest_with_its_axle_in_place
control/test_traffic.py::test_exact_symmetry_does_not_keep_two_robots_in_a_door
control/test_walls.py::test_the_speed_limit_alone_keeps_a_robot_in
planning/test_compare.py::test_the_tuned_gain_and_time_match_the_closed_form
planning/test_plan.py::test_every_law_gets_gentle_gains_that_meet_the_deadline
planning/test_plan.py::test_write_saves_a_scenario_that_runs_as_it_is
planning/test_plan_missions.py::test_each_step_takes_a_little_longer_than_its_closed_form
report/test_figures.py::test_nothing_is_written_if_one_name_is_taken
report/test_live_browser.py::test_it_draws_what_the_robots_say_as_text_and_loads_nothing_else
report/test_report_browser.py::test_play_moves_the_robots_and_pause_holds_them
robot/test_clock_faults.py::test_a_stopped_clock_stops_the_robots_until_it_runs_again
robot/test_clock_faults.py::test_a_clock_that_keeps_stalling_costs_no_simulated_time_and_warns_once
robot/test_fleet_faults.py::test_no_robot_moves_until_the_last_is_ready_and_it_is_named
robot/test_fleet_faults.py::test_a_five_second_outage_heals
robot/test_laws_and_leaders.py::test_a_law_that_fails_stops_its_robot_at_once_and_then_the_fleet
robot/test_lidar.py::test_a_person_who_steps_in_front_is_not_touched
robot/test_live_orders.py::test_a_stop_beats_an_order_and_a_start_then_carries_it_out
robot/test_motion_check.py::test_a_misled_burger_is_held_within_30_cm_and_says_why
robot/test_odd_pose_streams.py::test_a_robot_starts_although_its_first_odometry_is_far_off
robot/test_on_maps.py::test_a_robot_that_is_measured_on_a_wall_keeps_the_fleet_waiting
robot/test_own_faults.py::test_a_failing_pose_stops_the_robot_until_good_poses_return
robot/test_own_faults.py::test_only_the_watchdog_stops_a_killed_controllers_robot
robot/test_unseen_motion.py::test_a_robot_that_loses_its_pose_at_rest_is_given_no_more_room
sim/test_connect.py::test_a_bad_or_refused_step_leaves_the_old_one_standing
sim/test_drills.py::test_the_mix_draws_every_order_as_a_file_could_give_it
sim/test_missions.py::test_a_speed_a_wait_and_a_turn_are_as_given
sim/test_motion.py::test_a_bundled_fleet_meets_its_target
sim/test_stiff_solver.py::test_the_controller_converges_to_the_continuous_law
sim/test_workers.py::test_outcomes_come_in_order_and_one_worker_is_this_process

ros/test_ros_clocks.py::test_a_watchdog_whose_log_is_blocked_keeps_sending_zeros
ros/test_ros_connecting.py::test_every_pose_source_command_type_and_clock_in_one_fleet
ros/test_ros_connecting.py::test_ftc_start_names_a_missing_robot_and_a_different_file_and_twins_find_each_other
ros/test_ros_connecting.py::test_with_simulated_time_a_paused_clock_is_no_fault
ros/test_ros_faults.py::test_each_signal_ends_a_controller_with_a_zero
ros/test_ros_faults.py::test_broken_messages_of_every_type_reach_the_robots_logic
ros/test_ros_faults.py::test_ending_ftc_run_stops_the_robots_and_leaves_no_process
ros/test_ros_faults.py::test_the_watchdog_stops_a_frozen_controllers_robot_and_then_a_killed_ones
ros/test_ros_interactive.py::test_it_launches_nothing_in_a_domain_with_real_robots
ros/test_ros_laws.py::test_real_robots_stop_for_a_law_that_fails_and_the_record_has_its_workings
ros/test_ros_operating.py::test_a_mission_in_lockstep_has_the_trace_and_steps_of_ftc_simulate
ros/test_ros_policy.py::test_the_policy_covers_what_a_robots_nodes_use_and_no_other_robots_base
ros/test_ros_simulated.py::test_six_agents_meet
ros/test_ros_simulated.py::test_an_early_end_keeps_the_trace_and_leaves_no_process
ros/test_ros_simulated.py::test_a_wrong_parameter_gets_its_cause
"""


def long_tests(items):
    """Those of pytest's collected items that are long."""
    long, quick = set(LONG.split()), set(QUICK.split())
    for item in items:
        name = item.nodeid.removeprefix("test/").partition("[")[0]
        module = name.partition("::")[0]
        if name in quick:
            quick.remove(name)
        elif name in long or module in long or "lab" in getattr(item, "fixturenames", ()):
            yield item
