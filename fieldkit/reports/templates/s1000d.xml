<?xml version="1.0" encoding="UTF-8"?>
{% macro place(target) %}{{ target if target is integer else target.value }}{% endmacro %}
<dmodule xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.s1000d.org/S1000D_5-0/xml_schema_flat/fault.xsd">
  <identAndStatusSection>
    <dmAddress>
      <dmIdent>
        <dmCode modelIdentCode="{{ model }}" systemDiffCode="A" systemCode="00" subSystemCode="0" subSubSystemCode="0" assyCode="00" disassyCode="00" disassyCodeVariant="A" infoCode="420" infoCodeVariant="A" itemLocationCode="D"/>
        <language languageIsoCode="{{ language }}" countryIsoCode="{{ country }}"/>
        <issueInfo issueNumber="000" inWork="01"/>
      </dmIdent>
      <dmAddressItems>
        <issueDate year="{{ today.strftime('%Y') }}" month="{{ today.strftime('%m') }}" day="{{ today.strftime('%d') }}"/>
        <dmTitle>
          <techName>{{ catalog.title }}</techName>
          <infoName>{{ _("Fault isolation procedure") }}</infoName>
        </dmTitle>
      </dmAddressItems>
    </dmAddress>
    <dmStatus issueType="new">
      <security securityClassification="01"/>
      <responsiblePartnerCompany><enterpriseName>{{ company }}</enterpriseName></responsiblePartnerCompany>
      <originator/>
      <applic>
        <displayText><simplePara>{{ localised(catalog.hardware) or _("All") }}</simplePara></displayText>
      </applic>
      <brexDmRef>
        <dmRef>
          <dmRefIdent>
            <dmCode modelIdentCode="S1000D" systemDiffCode="G" systemCode="04" subSystemCode="1" subSubSystemCode="0" assyCode="0301" disassyCode="00" disassyCodeVariant="A" infoCode="022" infoCodeVariant="A" itemLocationCode="D"/>
          </dmRefIdent>
        </dmRef>
      </brexDmRef>
      <qualityAssurance><unverified/></qualityAssurance>
    </dmStatus>
  </identAndStatusSection>
  <content>
    <faultIsolation>
{% for procedure in procedures %}
{% set steps, tools, prefix = procedure.steps, instruments(catalog, procedure.steps), "stp" if loop.first else "sym" ~ loop.index0 %}
      <faultIsolationProcedure>
{% if procedure.symptom %}
        <fault faultCode="{{ procedure.symptom }}"/>
        <faultDescr><descr>{{ procedure.title }}</descr></faultDescr>
{% elif not loop.last %}
        <fault faultCode="{{ unknown_code }}"/>
        <faultDescr><descr>{{ _("Unknown symptom, or one that is not listed") }}</descr></faultDescr>
{% endif %}
        <isolationProcedure>
          <preliminaryRqmts>
            <reqCondGroup><noConds/></reqCondGroup>
            <reqSupportEquips>
{% if tools %}
              <supportEquipDescrGroup>
{% for id, name in tools.items() %}
                <supportEquipDescr><name>{{ name }}</name><toolRef toolNumber="{{ id }}"/><reqQuantity>1</reqQuantity></supportEquipDescr>
{% endfor %}
              </supportEquipDescrGroup>
{% else %}
              <noSupportEquips/>
{% endif %}
            </reqSupportEquips>
            <reqSupplies><noSupplies/></reqSupplies>
            <reqSpares><noSpares/></reqSpares>
            <reqSafety>
{% set warnings = steps | map(attribute="instructions.warnings") | sum(start=()) | unique(true) | list %}
{% if warnings %}
              <safetyRqmts>
{% for warning in warnings %}
                <warning><warningAndCautionPara>{{ warning }}</warningAndCautionPara></warning>
{% endfor %}
              </safetyRqmts>
{% else %}
              <noSafety/>
{% endif %}
            </reqSafety>
          </preliminaryRqmts>
          <isolationMainProcedure>
{% for step in steps %}
            <isolationStep id="{{ prefix }}-{{ step.number }}">
              <title>{{ step.instructions.title }}</title>
{% for warning in step.instructions.warnings %}
              <warning><warningAndCautionPara>{{ warning }}</warningAndCautionPara></warning>
{% endfor %}
{% for action in step.actions(catalog) %}
              <action>{{ action }}</action>
{% endfor %}
              <isolationStepQuestion>{{ step.question }}</isolationStepQuestion>
              <isolationStepAnswer>
{% if step.yes_or_no %}
                <yesNoAnswer>
                  <yesAnswer nextActionRefId="{{ prefix }}-{{ place(step.branches[0].target) }}"/>
                  <noAnswer nextActionRefId="{{ prefix }}-{{ place(step.branches[1].target) }}"/>
                </yesNoAnswer>
{% else %}
                <listOfChoices>
{% for branch in step.branches %}
                  <choice nextActionRefId="{{ prefix }}-{{ place(branch.target) }}">{{ branch.result }}</choice>
{% endfor %}
                </listOfChoices>
{% endif %}
              </isolationStepAnswer>
            </isolationStep>
{% endfor %}
{% for conclusion in conclusions(steps) %}
            <isolationProcedureEnd id="{{ prefix }}-{{ place(conclusion) }}">
              <action>{{ conclusion.sentence }}</action>
            </isolationProcedureEnd>
{% endfor %}
          </isolationMainProcedure>
          <closeRqmts>
            <reqCondGroup><noConds/></reqCondGroup>
          </closeRqmts>
        </isolationProcedure>
      </faultIsolationProcedure>
{% endfor %}
    </faultIsolation>
  </content>
</dmodule>
