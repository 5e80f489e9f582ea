<routes>
    <vTypeDistribution id="mix">
        <vType id="car" probability="0.8" speedFactor="normc(1,0.1,0.2,2)" tau="1.1"/>
        <vType id="lorry" probability="0.2" vClass="truck" maxSpeed="12" scale="1.5"/>
    </vTypeDistribution>
    <route id="main" edges="WA AB BE" repeat="0"><stop busStop="halt" duration="5"/></route>
    <routeDistribution id="either">
        <route refId="main" probability="3"/>
        <route edges="NA AB BE" probability="1"/>
    </routeDistribution>
    <interval begin="0" end="1:00:00">
        <flow id="drawn" type="mix" route="either" period="exp(0.1)" departEdge="0"/>
        <flow id="zones" fromTaz="south" toJunction="E" number="90" speedFactor="0.9"/>
    </interval>
    <trip id="one" depart="10" from="WA" via="AB"><stop edge="BE" duration="1"/></trip>
    <vehicle id="two" depart="20" departSpeed="0"><route edges="SB BE"/></vehicle>
</routes>
