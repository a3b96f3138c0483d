<?xml version="1.0" encoding="UTF-8"?>
{% macro work(briefing) %}
              <title>{{ briefing.title }}</title>
{% for warning in briefing.warnings %}
              <warning><warningAndCautionPara>{{ warning }}</warningAndCautionPara></warning>
{% endfor %}
              <action>{{ briefing.title }}</action>
{% for label, text in briefing.details %}
              <action>{{ label }}: {{ text }}</action>
{% endfor %}
{% endmacro %}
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
      <responsiblePartnerCompany/>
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
      <faultIsolationProcedure>
        <isolationProcedure>
          <preliminaryRqmts>
            <reqCondGroup><noConds/></reqCondGroup>
            <reqSupportEquips>
{% if instruments %}
              <supportEquipDescrGroup>
{% for id, name in instruments.items() %}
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
{% set warnings = steps | map(attribute="briefing.warnings") | sum(start=()) | unique(true) | list %}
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
{% if step.kind == "end" %}
            <isolationProcedureEnd id="stp-{{ step.number }}">
{{ work(step.briefing) }}            </isolationProcedureEnd>
{% else %}
            <isolationStep id="stp-{{ step.number }}">
{{ work(step.briefing) }}{% if step.kind == "replace" %}
              <action>{{ verify.title }}: {{ verify.details[0][1] }}</action>
              <isolationStepQuestion>{{ _("Does the whole unit pass?") }}</isolationStepQuestion>
{% elif step.briefing.limits %}
              <isolationStepQuestion>{{ _("Is the reading within its limits: {limits}?", limits=step.briefing.limits) }}</isolationStepQuestion>
{% else %}
              <isolationStepQuestion>{{ _("Does the check pass?") }}</isolationStepQuestion>
{% endif %}
              <isolationStepAnswer>
                <yesNoAnswer>
                  <yesAnswer nextActionRefId="stp-{{ step.on_pass or 'repaired' }}"/>
                  <noAnswer nextActionRefId="stp-{{ step.on_fail or 'escalate' }}"/>
                </yesNoAnswer>
              </isolationStepAnswer>
            </isolationStep>
{% endif %}
{% endfor %}
            <isolationProcedureEnd id="stp-repaired">
              <action>{{ _("The unit is repaired.") }}</action>
            </isolationProcedureEnd>
            <isolationProcedureEnd id="stp-escalate">
              <action>{{ _("This procedure has not found the fault. Escalate.") }}</action>
            </isolationProcedureEnd>
          </isolationMainProcedure>
          <closeRqmts>
            <reqCondGroup><noConds/></reqCondGroup>
          </closeRqmts>
        </isolationProcedure>
      </faultIsolationProcedure>
    </faultIsolation>
  </content>
</dmodule>
