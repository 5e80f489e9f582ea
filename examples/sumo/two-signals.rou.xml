<routes>
    <flow id="through" begin="0" end="3600" vehsPerHour="500" from="WA" to="BE" departSpeed="max"/>
    <flow id="north" begin="0" end="3600" vehsPerHour="100" from="NA" to="BE" departSpeed="max"/>
    <flow id="south" begin="0" end="3600" vehsPerHour="200" from="SB" to="BE" departSpeed="max"/>
</routes>
