<?xml version="1.0" encoding="UTF-8"?><!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. --><sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="fates" id="fates">
    <annotation><switch xmlns="urn:ffs:switch" version="1">
  <state id="young" condition="A + B &lt; 1"/>
  <state id="a" condition="A &gt;= 1"/>
  <state id="b" condition="B &gt;= 1"/>
</switch></annotation><listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="_J0" reversible="false">
        <listOfProducts>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="B"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <piecewise>
              <piece>
                <cn type="e-notation"> 3 <sep/> -6 </cn>
                <apply>
                  <lt/>
                  <apply>
                    <plus/>
                    <ci> A </ci>
                    <ci> B </ci>
                  </apply>
                  <cn type="integer"> 1 </cn>
                </apply>
              </piece>
              <otherwise>
                <cn type="integer"> 0 </cn>
              </otherwise>
            </piecewise>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="_J1" reversible="false">
        <listOfProducts>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <piecewise>
              <piece>
                <cn type="e-notation"> 1 <sep/> -6 </cn>
                <apply>
                  <lt/>
                  <apply>
                    <plus/>
                    <ci> A </ci>
                    <ci> B </ci>
                  </apply>
                  <cn type="integer"> 1 </cn>
                </apply>
              </piece>
              <otherwise>
                <cn type="integer"> 0 </cn>
              </otherwise>
            </piecewise>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>