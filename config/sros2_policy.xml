<?xml version="1.0" encoding="UTF-8"?>
<!-- An SROS2 policy for robots r1 to r6 and an operator. See docs/guides/real-robots.md. -->
<!DOCTYPE policy [
  <!ENTITY node '
    <topics publish="ALLOW"><topic>/rosout</topic><topic>/parameter_events</topic></topics>
    <topics subscribe="ALLOW"><topic>/clock</topic></topics>
    <services reply="ALLOW"><service>~/*</service></services>'>
  <!ENTITY controller '&node;
    <topics publish="ALLOW">
      <topic>cmd_vel</topic><topic>consensus_state</topic><topic>heartbeat</topic>
      <topic>pose</topic><topic>ftc/pose</topic><topic>ftc/law_state</topic>
      <topic>/ftc/presence</topic><topic>/ftc/markers</topic><topic>/diagnostics</topic>
    </topics>
    <topics subscribe="ALLOW">
      <topic>odom</topic><topic>amcl_pose</topic><topic>order</topic><topic>disturbance</topic>
      <topic>tf</topic><topic>tf_static</topic><topic>/tf</topic><topic>/tf_static</topic>
      <topic>/*/pose</topic><topic>/*/consensus_state</topic><topic>/ftc/presence</topic>
      <topic>fleet_goal</topic><topic>scan</topic>
      <!-- An example: list here each topic that you give to `ftc follow`. -->
      <topic>/leader</topic>
    </topics>'>
  <!ENTITY watchdog '&node;
    <topics publish="ALLOW"><topic>cmd_vel</topic></topics>
    <topics subscribe="ALLOW"><topic>heartbeat</topic></topics>'>
  <!ENTITY disturbance '&node;
    <topics publish="ALLOW"><topic>disturbance</topic></topics>
    <topics subscribe="ALLOW"><topic>/ftc/presence</topic></topics>'>
  <!ENTITY listener '&node;
    <topics subscribe="ALLOW">
      <topic>/*/pose</topic><topic>/*/odom</topic><topic>/*/amcl_pose</topic>
      <topic>/*/tf</topic><topic>/*/tf_static</topic><topic>/tf</topic><topic>/tf_static</topic>
      <topic>/*/consensus_state</topic><topic>/*/ftc/law_state</topic><topic>/ftc/presence</topic>
    </topics>'>
  <!ENTITY orders '&node;
    <topics publish="ALLOW"><topic>/*/order</topic></topics>
    <topics subscribe="ALLOW"><topic>/ftc/presence</topic></topics>'>
  <!ENTITY console '&orders;
    <topics subscribe="ALLOW"><topic>/*/pose</topic></topics>'>
  <!ENTITY operator '&console;
    <topics publish="ALLOW"><topic>/ftc/centre</topic><topic>/diagnostics</topic></topics>
    <topics subscribe="ALLOW">
      <topic>/ftc/goal</topic><topic>/ftc/path</topic><topic>/ftc/places</topic>
    </topics>
    <services reply="ALLOW"><service>/ftc/start</service><service>/ftc/stop</service></services>
    <actions execute="ALLOW">
      <action>/ftc/navigate_to_pose</action><action>/ftc/navigate_through_poses</action>
    </actions>'>
]>
<policy version="0.2.0">
  <enclaves>
    <enclave path="/ftc/r1"><profiles>
      <profile ns="/r1" node="controller">&controller;</profile>
      <profile ns="/r1" node="watchdog">&watchdog;</profile>
      <profile ns="/r1" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/r2"><profiles>
      <profile ns="/r2" node="controller">&controller;</profile>
      <profile ns="/r2" node="watchdog">&watchdog;</profile>
      <profile ns="/r2" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/r3"><profiles>
      <profile ns="/r3" node="controller">&controller;</profile>
      <profile ns="/r3" node="watchdog">&watchdog;</profile>
      <profile ns="/r3" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/r4"><profiles>
      <profile ns="/r4" node="controller">&controller;</profile>
      <profile ns="/r4" node="watchdog">&watchdog;</profile>
      <profile ns="/r4" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/r5"><profiles>
      <profile ns="/r5" node="controller">&controller;</profile>
      <profile ns="/r5" node="watchdog">&watchdog;</profile>
      <profile ns="/r5" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/r6"><profiles>
      <profile ns="/r6" node="controller">&controller;</profile>
      <profile ns="/r6" node="watchdog">&watchdog;</profile>
      <profile ns="/r6" node="disturbance">&disturbance;</profile>
    </profiles></enclave>
    <enclave path="/ftc/operator"><profiles>
      <profile ns="/" node="ftc_start">&orders;</profile>
      <profile ns="/" node="ftc_stop">&orders;</profile>
      <profile ns="/" node="ftc_form">&orders;</profile>
      <profile ns="/" node="ftc_go">&orders;</profile>
      <profile ns="/" node="ftc_travel">&orders;</profile>
      <profile ns="/" node="ftc_follow">&orders;</profile>
      <profile ns="/" node="ftc_connect">&console;</profile>
      <profile ns="/" node="ftc_watch">&console;</profile>
      <profile ns="/" node="operator">&operator;</profile>
      <profile ns="/" node="ftc_check">&listener;</profile>
      <profile ns="/" node="ftc_monitor">&listener;</profile>
    </profiles></enclave>
  </enclaves>
</policy>
