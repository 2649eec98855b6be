<?xml version="1.0" encoding="UTF-8"?><!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. --><sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="shy_gene" id="shy_gene">
    <annotation><switch xmlns="urn:ffs:switch" version="1">
  <state id="low" condition="n &lt;= 10">
    <start species="n" amount="10.0"/>
  </state>
  <state id="high" condition="n &gt;= 162">
    <start species="n" amount="162.0"/>
  </state>
  <orderParameter from="low" to="high" formula="n"/>
  <orderParameter from="high" to="low" formula="-n"/>
</switch></annotation><listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="n" compartment="default_compartment" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="h" value="2.2" constant="true"/>
      <parameter id="K" value="102" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="synthesis" reversible="false">
        <listOfProducts>
          <speciesReference species="n" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <cn type="integer"> 10 </cn>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <cn type="integer"> 190 </cn>
                  <apply>
                    <power/>
                    <ci> n </ci>
                    <ci> h </ci>
                  </apply>
                </apply>
                <apply>
                  <plus/>
                  <apply>
                    <power/>
                    <ci> K </ci>
                    <ci> h </ci>
                  </apply>
                  <apply>
                    <power/>
                    <ci> n </ci>
                    <ci> h </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay" reversible="false">
        <listOfReactants>
          <speciesReference species="n" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> n </ci>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>