<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">
    <location netOffset="300.00,200.00" convBoundary="0.00,0.00,950.00,400.00" origBoundary="-300.00,-200.00,650.00,200.00" projParameter="!"/>
    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" speed="6.51" length="9.03" shape="298.40,204.00 298.75,201.55 299.80,199.80 301.55,198.75 304.00,198.40"/>
    </edge>
    <edge id=":A_1" function="internal">
        <lane id=":A_1_0" index="0" speed="13.89" length="11.20" shape="292.80,198.40 304.00,198.40"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" speed="6.51" length="9.03" shape="651.60,192.80 651.95,195.25 653.00,197.00 654.75,198.05 657.20,198.40"/>
    </edge>
    <edge id=":B_1" function="internal">
        <lane id=":B_1_0" index="0" speed="13.89" length="11.20" shape="646.00,198.40 657.20,198.40"/>
    </edge>
    <edge id="AB" from="A" to="B" name="Mill Road" priority="-1">
        <lane id="AB_0" index="0" speed="13.89" length="342.00" shape="304.00,198.40 646.00,198.40"/>
    </edge>
    <edge id="BE" from="B" to="E" name="Mill Road" priority="-1">
        <lane id="BE_0" index="0" speed="13.89" length="292.80" shape="657.20,198.40 950.00,198.40"/>
    </edge>
    <edge id="NA" from="N" to="A" name="North Lane" priority="-1">
        <lane id="NA_0" index="0" speed="13.89" length="196.00" shape="298.40,400.00 298.40,204.00"/>
    </edge>
    <edge id="SB" from="S" to="B" name="South Lane" priority="-1">
        <lane id="SB_0" index="0" speed="13.89" length="192.80" shape="651.60,0.00 651.60,192.80"/>
    </edge>
    <edge id="WA" from="W" to="A" name="Mill Road" priority="-1">
        <lane id="WA_0" index="0" speed="13.89" length="292.80" shape="0.00,198.40 292.80,198.40"/>
    </edge>
    <tlLogic id="A" type="static" programID="0" offset="0">
        <phase duration="27" state="Gr"/>
        <phase duration="3"  state="yr"/>
        <phase duration="27" state="rG"/>
        <phase duration="3"  state="ry"/>
    </tlLogic>
    <tlLogic id="B" type="static" programID="0" offset="0">
        <phase duration="27" state="Gr"/>
        <phase duration="3"  state="yr"/>
        <phase duration="27" state="rG"/>
        <phase duration="3"  state="ry"/>
    </tlLogic>
    <junction id="A" type="traffic_light" x="300.00" y="200.00" incLanes="NA_0 WA_0" intLanes=":A_0_0 :A_1_0" shape="296.80,204.00 300.00,204.00 300.44,201.78 301.00,201.00 301.78,200.44 302.78,200.11 304.00,200.00 304.00,196.80 292.80,196.80 292.80,200.00 295.02,200.44 295.80,201.00 296.36,201.78 296.69,202.78">
        <request index="0" response="10" foes="10" cont="0"/>
        <request index="1" response="00" foes="01" cont="0"/>
    </junction>
    <junction id="B" type="traffic_light" x="650.00" y="200.00" incLanes="SB_0 AB_0" intLanes=":B_0_0 :B_1_0" shape="657.20,200.00 657.20,196.80 654.98,196.36 654.20,195.80 653.64,195.02 653.31,194.02 653.20,192.80 650.00,192.80 649.56,195.02 649.00,195.80 648.22,196.36 647.22,196.69 646.00,196.80 646.00,200.00">
        <request index="0" response="00" foes="10" cont="0"/>
        <request index="1" response="01" foes="01" cont="0"/>
    </junction>
    <junction id="E" type="dead_end" x="950.00" y="200.00" incLanes="BE_0" intLanes="" shape="950.00,196.80 950.00,200.00"/>
    <junction id="N" type="dead_end" x="300.00" y="400.00" incLanes="" intLanes="" shape="300.00,400.00 296.80,400.00"/>
    <junction id="S" type="dead_end" x="650.00" y="0.00" incLanes="" intLanes="" shape="650.00,0.00 653.20,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="200.00" incLanes="" intLanes="" shape="0.00,200.00 0.00,196.80"/>
    <connection from="AB" to="BE" fromLane="0" toLane="0" via=":B_1_0" tl="B" linkIndex="1" dir="s" state="o"/>
    <connection from="NA" to="AB" fromLane="0" toLane="0" via=":A_0_0" tl="A" linkIndex="0" dir="l" state="o"/>
    <connection from="SB" to="BE" fromLane="0" toLane="0" via=":B_0_0" tl="B" linkIndex="0" dir="r" state="O"/>
    <connection from="WA" to="AB" fromLane="0" toLane="0" via=":A_1_0" tl="A" linkIndex="1" dir="s" state="O"/>
    <connection from=":A_0" to="AB" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":A_1" to="AB" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_0" to="BE" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":B_1" to="BE" fromLane="0" toLane="0" dir="s" state="M"/>
</net>
