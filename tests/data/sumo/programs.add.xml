<additional>
    <taz id="south"><tazSource id="SB" weight="1"/></taz>
    <busStop id="halt" lane="AB_0"/>
    <variableSpeedSign id="sign" lanes="AB_0"><step time="0" speed="11"/></variableSpeedSign>
    <tlLogic id="A" type="actuated" programID="am" offset="5">
        <param key="coordinated" value="true"/><param key="cycleTime" value="60"/>
        <phase duration="27" state="Gs" minDur="5" maxDur="40" earliestEnd="20" latestEnd="27"/>
        <phase duration="3" state="yr"/>
        <phase duration="27" state="gG" minDur="5" maxDur="40" earliestEnd="57" latestEnd="57"/>
        <phase duration="3" state="uy" next="0"/>
        <phase duration="9" state="oO"/>
    </tlLogic>
    <tlLogic id="B" type="NEMA" programID="rings" offset="10">
        <param key="ring1" value="0,2,0,4"/><param key="ring2" value="0,2,0,4"/>
        <param key="barrierPhases" value="4,4"/><param key="coordinatePhases" value="2,2"/>
        <param key="coordinate-mode" value="true"/><param key="total-cycle-length" value="60"/>
        <phase duration="99" name="2" state="rG" minDur="6" maxDur="32" vehext="2" yellow="3" red="1"/>
        <phase duration="99" name="4" state="Gr" minDur="6" maxDur="20" vehext="2" yellow="3" red="1"/>
    </tlLogic>
    <WAUT id="day" refTime="0" startProg="am" period="86400"><wautSwitch time="50000" to="0"/></WAUT>
    <wautJunction wautID="day" junctionID="A"/>
</additional>
