<!-- ORE's configuration for the exposure benchmark. Each child of Files is written to a file of its own name.
     A flat 3% curve, 30/360 without holidays, and Hull-White with speed 0.03 and volatility 1%. -->
<Files>
  <ORE>
    <Setup>
      <Parameter name="asofDate">2016-02-05</Parameter>
      <Parameter name="baseCurrency">USD</Parameter>
      <Parameter name="inputPath">.</Parameter>
      <Parameter name="outputPath">out</Parameter>
      <Parameter name="logFile">log.txt</Parameter>
      <Parameter name="logMask">7</Parameter>
      <Parameter name="marketDataFile">quotes.txt</Parameter>
      <Parameter name="fixingDataFile">fixings.txt</Parameter>
      <Parameter name="implyTodaysFixings">Y</Parameter>
      <Parameter name="conventionsFile">Conventions</Parameter>
      <Parameter name="curveConfigFile">CurveConfiguration</Parameter>
      <Parameter name="marketConfigFile">TodaysMarket</Parameter>
      <Parameter name="pricingEnginesFile">PricingEngines</Parameter>
      <Parameter name="portfolioFile">Portfolio</Parameter>
      <Parameter name="observationModel">Disable</Parameter>
      <Parameter name="nThreads">1</Parameter>
    </Setup>
    <Markets>
      <Parameter name="pricing">default</Parameter>
      <Parameter name="simulation">default</Parameter>
      <Parameter name="lgmcalibration">default</Parameter>
    </Markets>
    <Analytics>
      <Analytic type="simulation">
        <Parameter name="active">Y</Parameter>
        <Parameter name="baseCurrency">USD</Parameter>
        <Parameter name="simulationConfigFile">Simulation</Parameter>
        <Parameter name="pricingEnginesFile">PricingEngines</Parameter>
        <Parameter name="amc">Y</Parameter>
        <Parameter name="amcTradeTypes">Swap</Parameter>
        <Parameter name="amcPricingEnginesFile">Regression</Parameter>
      </Analytic>
      <Analytic type="xva">
        <Parameter name="active">Y</Parameter>
        <Parameter name="baseCurrency">USD</Parameter>
        <Parameter name="csaFile">NettingSetDefinitions</Parameter>
        <Parameter name="exposureProfiles">Y</Parameter>
        <Parameter name="exposureProfilesByTrade">N</Parameter>
        <Parameter name="quantile">0.95</Parameter>
        <Parameter name="calculationType">Symmetric</Parameter>
        <Parameter name="allocationMethod">None</Parameter>
        <Parameter name="cva">N</Parameter>
      </Analytic>
    </Analytics>
  </ORE>

  <Conventions>
    <Zero>
      <Id>zero</Id><TenorBased>true</TenorBased><DayCounter>30/360</DayCounter><Compounding>Continuous</Compounding>
      <TenorCalendar>NullCalendar</TenorCalendar><SpotLag>0</SpotLag><SpotCalendar>NullCalendar</SpotCalendar>
      <RollConvention>U</RollConvention>
    </Zero>
    <IborIndex>
      <Id>USD-PLAIN-3M</Id><FixingCalendar>NullCalendar</FixingCalendar><DayCounter>30/360</DayCounter>
      <SettlementDays>0</SettlementDays><BusinessDayConvention>U</BusinessDayConvention><EndOfMonth>false</EndOfMonth>
    </IborIndex>
    <Swap>
      <Id>swap</Id><Index>USD-PLAIN-3M</Index><FixedCalendar>NullCalendar</FixedCalendar>
      <FixedFrequency>Semiannual</FixedFrequency><FixedConvention>U</FixedConvention><FixedDayCounter>30/360</FixedDayCounter>
    </Swap>
    <SwapIndex><Id>USD-CMS-1Y</Id><Conventions>swap</Conventions></SwapIndex>
    <CDS>
      <Id>cds</Id><SettlementDays>0</SettlementDays><Calendar>NullCalendar</Calendar><Frequency>Quarterly</Frequency>
      <PaymentConvention>U</PaymentConvention><Rule>Forward</Rule><DayCounter>30/360</DayCounter>
      <SettlesAccrual>true</SettlesAccrual><PaysAtDefaultTime>true</PaysAtDefaultTime>
    </CDS>
  </Conventions>

  <!-- The default curve and the volatility do not enter the figures, but ORE does not start without them. -->
  <CurveConfiguration>
    <YieldCurves>
      <YieldCurve>
        <CurveId>flat</CurveId><CurveDescription/><Currency>USD</Currency><DiscountCurve/>
        <Segments>
          <Direct>
            <Type>Zero</Type><Conventions>zero</Conventions>
            <Quotes><Quote>ZERO/RATE/USD/flat/T360/1Y</Quote><Quote>ZERO/RATE/USD/flat/T360/70Y</Quote></Quotes>
          </Direct>
        </Segments>
        <InterpolationVariable>Discount</InterpolationVariable><InterpolationMethod>LogLinear</InterpolationMethod>
        <YieldCurveDayCounter>30/360</YieldCurveDayCounter>
      </YieldCurve>
    </YieldCurves>
    <DefaultCurves>
      <DefaultCurve>
        <CurveId>bank</CurveId><CurveDescription/><Currency>USD</Currency><Type>HazardRate</Type><DiscountCurve/>
        <DayCounter>30/360</DayCounter><RecoveryRate>RECOVERY_RATE/RATE/bank/SR/USD</RecoveryRate>
        <Quotes><Quote>HAZARD_RATE/RATE/bank/SR/USD/50Y</Quote></Quotes><Conventions>cds</Conventions>
      </DefaultCurve>
    </DefaultCurves>
    <SwaptionVolatilities>
      <SwaptionVolatility>
        <CurveId>flat</CurveId><CurveDescription/><Dimension>ATM</Dimension><VolatilityType>Normal</VolatilityType>
        <Extrapolation>Flat</Extrapolation><DayCounter>30/360</DayCounter><Calendar>NullCalendar</Calendar>
        <BusinessDayConvention>U</BusinessDayConvention><OptionTenors>1Y</OptionTenors><SwapTenors>1Y</SwapTenors>
        <ShortSwapIndexBase>USD-CMS-1Y</ShortSwapIndexBase><SwapIndexBase>USD-CMS-1Y</SwapIndexBase>
      </SwaptionVolatility>
    </SwaptionVolatilities>
  </CurveConfiguration>

  <TodaysMarket>
    <Configuration id="default"/>
    <DiscountingCurves id="default"><DiscountingCurve currency="USD">Yield/USD/flat</DiscountingCurve></DiscountingCurves>
    <IndexForwardingCurves id="default"><Index name="USD-PLAIN-3M">Yield/USD/flat</Index></IndexForwardingCurves>
    <SwapIndexCurves id="default">
      <SwapIndex name="USD-CMS-1Y"><Discounting>USD-PLAIN-3M</Discounting></SwapIndex>
    </SwapIndexCurves>
    <SwaptionVolatilities id="default">
      <SwaptionVolatility key="USD">SwaptionVolatility/USD/flat</SwaptionVolatility>
    </SwaptionVolatilities>
    <DefaultCurves id="default"><DefaultCurve name="bank">Default/USD/bank</DefaultCurve></DefaultCurves>
  </TodaysMarket>

  <Simulation>
    <Parameters>
      <Grid>120,3M</Grid><Calendar>NullCalendar</Calendar><DayCounter>30/360</DayCounter>
      <Samples>$paths</Samples><Seed>1</Seed><Sequence>SobolBrownianBridge</Sequence><Discretization>Exact</Discretization>
    </Parameters>
    <CrossAssetModel>
      <DomesticCcy>USD</DomesticCcy><Currencies><Currency>USD</Currency></Currencies>
      <BootstrapTolerance>0.0001</BootstrapTolerance>
      <InterestRateModels>
        <LGM ccy="USD">
          <CalibrationType>None</CalibrationType>
          <Volatility>
            <VolatilityType>HullWhite</VolatilityType><InitialValue>0.01</InitialValue>
            <Calibrate>N</Calibrate><ParamType>Constant</ParamType><TimeGrid/>
          </Volatility>
          <Reversion>
            <ReversionType>HullWhite</ReversionType><InitialValue>0.03</InitialValue>
            <Calibrate>N</Calibrate><ParamType>Constant</ParamType><TimeGrid/>
          </Reversion>
          <!-- ORE is at its most accurate in the measure of the last date. -->
          <ParameterTransformation><ShiftHorizon>30</ShiftHorizon><Scaling>1</Scaling></ParameterTransformation>
        </LGM>
      </InterestRateModels>
      <ForeignExchangeModels/><InstantaneousCorrelations/>
    </CrossAssetModel>
    <Market>
      <BaseCurrency>USD</BaseCurrency><Currencies><Currency>USD</Currency></Currencies>
      <YieldCurves>
        <Configuration>
          <Tenors>3M,1Y,5Y,10Y,30Y</Tenors><Interpolation>LogLinear</Interpolation><Extrapolation>FlatFwd</Extrapolation>
        </Configuration>
      </YieldCurves>
      <Indices><Index>USD-PLAIN-3M</Index></Indices>
      <AggregationScenarioDataCurrencies><Currency>USD</Currency></AggregationScenarioDataCurrencies>
      <AggregationScenarioDataIndices><Index>USD-PLAIN-3M</Index></AggregationScenarioDataIndices>
    </Market>
  </Simulation>

  <PricingEngines>
    <Product type="Swap">
      <Model>DiscountedCashflows</Model><ModelParameters/><Engine>DiscountingSwapEngine</Engine><EngineParameters/>
    </Product>
  </PricingEngines>

  <PricingEngines file="Regression">
    <Product type="Swap">
      <Model>CrossAssetModel</Model><ModelParameters/><Engine>AMC</Engine>
      <EngineParameters>
        <Parameter name="Training.Samples">$paths</Parameter>
        <Parameter name="Training.Seed">2</Parameter>
        <Parameter name="Training.Sequence">SobolBrownianBridge</Parameter>
        <Parameter name="Training.BasisFunction">Monomial</Parameter>
        <Parameter name="Training.BasisFunctionOrder">6</Parameter>
        <Parameter name="Pricing.Samples">0</Parameter>
        <Parameter name="Pricing.Seed">3</Parameter>
        <Parameter name="Pricing.Sequence">SobolBrownianBridge</Parameter>
        <Parameter name="SobolDirectionIntegers">JoeKuoD7</Parameter>
        <Parameter name="BrownianBridgeOrdering">Steps</Parameter>
        <Parameter name="RegressionOnExerciseOnly">false</Parameter>
        <Parameter name="MinObsDate">true</Parameter>
      </EngineParameters>
    </Product>
  </PricingEngines>

  <NettingSetDefinitions>
    <NettingSet><NettingSetId>book</NettingSetId><ActiveCSAFlag>false</ActiveCSAFlag></NettingSet>
  </NettingSetDefinitions>

  <Portfolio>$trades</Portfolio>
</Files>
