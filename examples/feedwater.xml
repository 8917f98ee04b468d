<?xml version="1.0" encoding="UTF-8"?>
<!-- Two of three pumps must run, from a tank, through one of two valves. Times are in hours. The data are synthetic. -->
<opsa-mef>
  <label>A static fault tree for the loss of feedwater</label>
  <define-fault-tree name="feedwater">
    <define-gate name="no-feedwater">
      <or>
        <gate name="too-few-pumps"/>
        <gate name="no-path"/>
        <basic-event name="tank"/>
      </or>
    </define-gate>
    <define-gate name="too-few-pumps">
      <atleast min="2">
        <basic-event name="pump-1"/>
        <basic-event name="pump-2"/>
        <or>
          <basic-event name="pump-3"/>
          <house-event name="overhaul"/>
        </or>
      </atleast>
    </define-gate>
    <define-gate name="no-path">
      <and>
        <basic-event name="main-valve"/>
        <basic-event name="bypass"/>
      </and>
    </define-gate>
    <define-CCF-group name="pumps" model="beta-factor">
      <members>
        <basic-event name="pump-1"/>
        <basic-event name="pump-2"/>
        <basic-event name="pump-3"/>
      </members>
      <distribution>
        <exponential>
          <parameter name="pump-rate"/>
          <system-mission-time/>
        </exponential>
      </distribution>
      <factor level="3">
        <float value="0.05"/>
      </factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-house-event name="overhaul">
      <label>The third pump is out for its overhaul</label>
      <constant value="false"/>
    </define-house-event>
    <define-parameter name="pump-rate">
      <lognormal-deviate>
        <float value="3e-5"/>
        <float value="3"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-parameter>
    <define-basic-event name="tank">
      <float value="1e-5"/>
    </define-basic-event>
    <define-basic-event name="main-valve">
      <GLM>
        <float value="1e-3"/>
        <float value="1e-4"/>
        <float value="0.05"/>
        <system-mission-time/>
      </GLM>
    </define-basic-event>
    <define-basic-event name="bypass">
      <periodic-test>
        <float value="5e-5"/>
        <float value="720"/>
        <float value="720"/>
        <system-mission-time/>
      </periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
